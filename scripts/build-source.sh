#!/usr/bin/env bash
# Builds the addon inside an installed package, for a machine that no prebuild fits.
# Such a package has no development dependencies, so the two that the build needs go in build/.
set -euo pipefail
cd "$(dirname "$0")/.."

bash scripts/check-tools.sh

wanted() { echo "$1@$(node -p "require('./package.json').devDependencies['$1']")"; }

tools=$PWD/build/tools
mkdir -p "$tools"
npm install --prefix "$tools" --global=false --ignore-scripts --no-audit --no-fund \
  "$(wanted cmake-js)" "$(wanted node-addon-api)"
NODE_PATH=$tools/node_modules bash scripts/build-native.sh
