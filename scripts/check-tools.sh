#!/usr/bin/env bash
# Fails, with the line that installs them, unless the tools that build the addon are present.
set -euo pipefail

if [[ $OSTYPE != linux* ]]; then
  echo "pathgauge runs on Linux only, because it needs Linux's socket timestamps." >&2
  exit 1
fi

has() { command -v "$1" >/dev/null; }

missing=() debian=() fedora=()
lacks() { missing+=("$1") debian+=("$2") fedora+=("$3"); }

has g++ || has clang++ || lacks 'a C++ compiler' g++ 'gcc-c++ libstdc++-static'
has make || has ninja || lacks make make make
has cmake || lacks cmake cmake cmake
has flock || lacks flock util-linux util-linux

if ((${#missing[@]} > 0)); then
  printf -v list '%s, ' "${missing[@]}"
  {
    echo "pathgauge cannot build its addon. Missing: ${list%, }. To install:"
    echo "  Debian, Ubuntu:  sudo apt-get install ${debian[*]}"
    echo "  Fedora, RHEL:    sudo dnf install ${fedora[*]}"
  } >&2
  exit 1
fi
