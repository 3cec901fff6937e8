#!/usr/bin/env bash
# Takes a checkout, fresh or not, to a built one. Options go to build-native.sh.
set -euo pipefail
cd "$(dirname "$0")/.."
exec >&2

bash scripts/check-tools.sh

installed=node_modules/.package-lock.json
tsc_options=()
if [[ ! -e $installed ]]; then
  npm ci --include=dev --no-audit --no-fund
  # A first build need not wait for the types to be checked. Later builds and the linter do that.
  tsc_options=(--noCheck)
elif [[ package-lock.json -nt $installed ]]; then
  npm install --include=dev --no-audit --no-fund --no-save
  touch "$installed"
fi

node_modules/.bin/tsc "${tsc_options[@]}" &
typescript=$!
status=0
node scripts/build-pages.js || status=$?
bash scripts/build-native.sh "$@" || status=$?
wait "$typescript" && node bin/pathgauge.js man >dist/pathgauge.1 || status=$?
exit "$status"
