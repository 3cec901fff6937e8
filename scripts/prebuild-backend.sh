#!/usr/bin/env bash
# Stands in for node-gyp, the only tool that prebuildify drives: it has to leave the addon in
# build/Release under the current folder. node-gyp's options mean nothing to a Node-API build.
set -euo pipefail
root=$(dirname "$0")/..

bash "$root/scripts/build-native.sh"
mkdir -p build/Release
cp "$root/build/Release/pathgauge.node" build/Release/
