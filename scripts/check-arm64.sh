#!/usr/bin/env bash
# Checks that the native sources compile for arm64 without a warning.
set -euo pipefail
cd "$(dirname "$0")/.."

compiler=aarch64-linux-gnu-g++
if ! command -v "$compiler" >/dev/null; then
  echo "$compiler is missing. To install: sudo apt-get install g++-aarch64-linux-gnu" >&2
  exit 1
fi

find native -name '*.cpp' -print0 |
  xargs -0 -n 1 -P "$(nproc)" "$compiler" -std=c++20 -fsyntax-only -Wall -Wextra -Werror \
    -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -DNODE_ADDON_API_CPP_EXCEPTIONS_ALL -iquote native \
    -isystem node_modules/node-addon-api -isystem node_modules/node-api-headers/include
echo 'The native sources are clean for arm64.'
