#!/usr/bin/env bash
# npm's `prepare` step: makes what the package ships, for `npm pack` and for an install from git.
set -euo pipefail
cd "$(dirname "$0")/.."
exec >&2

bash scripts/check-tools.sh

install_locked() { npm ci --global=false --ignore-scripts --no-audit --no-fund "$@"; }

# `npm install --global GIT-URL` leaks --global into the install that npm runs in its temporary
# clone. That install fetches no development dependencies, and it sets the real destination aside
# for a link to the clone, which is about to be deleted. Both are put right here.
displaced=false
if [[ ${npm_config_global:-} == true && -n ${_PACOTE_NO_PREPARE_:-} ]]; then
  destination=$(npm root --global)/pathgauge
  if [[ -L $destination && $destination -ef . ]]; then
    mapfile -t aside < <(compgen -G "${destination%/*}/.pathgauge-*")
    if ((${#aside[@]} == 1)); then
      rm "$destination"
      # npm may have made the folder again in this instant.
      mv -T "${aside[0]}" "$destination" || rm -rf "${aside[0]}"
      displaced=true
    fi
    install_locked --include=dev --include=optional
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

# npm may have been unpacking dependencies into the destination while it was set aside, and then
# files are missing. That has ended by now, and npm runs their install scripts only after this.
if $displaced; then
  cp package.json package-lock.json "$destination"
  install_locked --prefix "$destination" --omit=dev --include=optional
  rm "$destination/package-lock.json"
fi
