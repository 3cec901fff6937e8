#!/usr/bin/env bash
# Checks that the native sources compile for arm64 without a warning.
set -euo pipefail
cd "$(dirname "$0")/.."

compiler=aarch64-linux-gnu-g++
if ! command -v "$compiler" >/dev/null; then
  echo "$compiler is missing. To install: sudo apt-get install g++-aarch64-linux-gnu" >&2
  exit 1
fi

flags=(
  -std=c++20 -Wall -Wextra -Werror -iquote native
  -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -DNODE_ADDON_API_CPP_EXCEPTIONS_ALL
  -isystem node_modules/node-addon-api -isystem node_modules/node-api-headers/include
)

# Most of the time would go into reading the same headers for each file, so they are read once.
# The system's own headers, which differ between processors, are still left to each file.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
{
  grep -rhE '^#include <[a-z_]+>' native | sort -u
  echo '#include <napi.h>'
} >"$work/common.h"
"$compiler" "${flags[@]}" -x c++-header "$work/common.h" -o "$work/common.h.gch"

find native -name '*.cpp' -print0 |
  xargs -0 -n 1 -P "$(nproc)" "$compiler" "${flags[@]}" -fsyntax-only -include "$work/common.h"
echo 'The native sources are clean for arm64.'
