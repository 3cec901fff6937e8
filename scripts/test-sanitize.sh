#!/usr/bin/env bash
# Runs native/test and test/engine under ASan and UBSan. Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/.."

export UBSAN_OPTIONS=print_stacktrace=1
bash scripts/setup.sh --sanitize --test

# Node is not built with ASan, so the runtime must be loaded first; and libstdc++ with it, or ASan
# finds no __cxa_throw to wrap. Node frees little at exit, so only native/test checks for leaks.
library() { "${CXX:-g++}" "-print-file-name=$1"; }
PATHGAUGE_TEST_PRELOAD="$(library libasan.so) $(library libstdc++.so)"
export PATHGAUGE_TEST_PRELOAD
export ASAN_OPTIONS=detect_leaks=0
export PATHGAUGE_ADDON=$PWD/build/Sanitize/pathgauge.node
exec node_modules/.bin/vitest run test/engine/ "$@"
