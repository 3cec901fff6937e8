#!/usr/bin/env bash
# npm's `prepare` step: makes what the package ships, for `npm pack` and for an install from git.
set -euo pipefail
cd "$(dirname "$0")/.."
exec >&2

bash scripts/check-tools.sh

# `npm install --global GIT-URL` leaks --global into the install that npm runs in its temporary
# clone. That install fetches no development dependencies, and it sets the real destination aside
# for a link to the clone, which is about to be deleted. Both are put right here.
if [[ ${npm_config_global:-} == true && -n ${_PACOTE_NO_PREPARE_:-} ]]; then
  destination=$(npm root --global)/pathgauge
  if [[ -L $destination && $destination -ef . ]]; then
    npm ci --global=false --include=dev --ignore-scripts --no-audit --no-fund
    mapfile -t aside < <(compgen -G "${destination%/*}/.pathgauge-*")
    if ((${#aside[@]} == 1)); then
      rm "$destination"
      mv "${aside[0]}" "$destination"
    fi
  fi
fi

if [[ ! -x node_modules/.bin/tsc ]]; then
  echo "This clone has no development dependencies yet. First run: cd '$PWD' && npm run build"
  exit 1
fi

# Checking the types is most of tsc's work, and is left to the build and to the linter.
node_modules/.bin/tsc --noCheck
node bin/pathgauge.js man >dist/pathgauge.1
node scripts/build-pages.js
bash scripts/prebuild.sh
