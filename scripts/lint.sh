#!/usr/bin/env bash
# Runs every static check, and fails at the end if any of them did.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH

failed=()
check() {
  echo "lint: $1"
  "$@" || failed+=("$1")
}

mapfile -d '' native < <(find native scripts test -type f -regex '.*\.\(c\|cc\|cpp\|h\|hpp\)' -print0)
mapfile -d '' shell < <(find .ci packaging scripts test -type f -name '*.sh' -print0)

check tsc --noEmit
check tsc --project src/web/pages
check eslint --max-warnings 0 .
check prettier --check --log-level warn .
check clang-format --dry-run --Werror "${native[@]}"
check shellcheck .ci/run "${shell[@]}"

if ((${#failed[@]} > 0)); then
  echo "lint failed: ${failed[*]}" >&2
  exit 1
fi
