#!/usr/bin/env bash
# Puts a stripped addon for this machine in prebuilds/, where the packed package finds it.
set -euo pipefail
cd "$(dirname "$0")/.."

# prebuildify moves the addon out of build/Release, so it gets a folder of its own to work in.
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
PREBUILD_NODE_GYP=$PWD/scripts/prebuild-backend.sh node_modules/.bin/prebuildify \
  --napi --strip --tag-libc --name pathgauge --cwd "$stage" --out "$stage"
mkdir -p prebuilds
cp -R --remove-destination "$stage/prebuilds/." prebuilds
