#!/usr/bin/env bash
# Builds the addon incrementally into build/Release, or with --sanitize into build/Sanitize.
# --test also builds and runs native/test. PATHGAUGE_WERROR=ON makes warnings errors.
set -euo pipefail
cd "$(dirname "$0")/.."

flavour=Release sanitize=OFF run_tests=false
for argument; do
  case $argument in
    --sanitize) flavour=Sanitize sanitize=ON ;;
    --test) run_tests=true ;;
    *)
      echo "Unknown option $argument. Usage: $0 [--sanitize] [--test]" >&2
      exit 2
      ;;
  esac
done

bash scripts/check-tools.sh
if ! cmake_js=$(node -p 'require.resolve("cmake-js/bin/cmake-js")' 2>/dev/null); then
  echo "cmake-js is not installed. Run: cd '$PWD' && npm run build:source" >&2
  exit 1
fi

work=build/cmake/$flavour
mkdir -p build/cmake "build/$flavour"
exec 9>"$work.lock"
flock 9

# Standard output is left to the measurement that may follow the build.
exec >&2

# Lets ccache, where it is in use, share objects between checkouts.
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1

# A CMake cache holds absolute paths, so it does not survive a move of the checkout.
settings="$PWD ${CXX:-} ${PATHGAUGE_WERROR:-OFF}"
if [[ $(cat "$work/settings" 2>/dev/null) != "$settings" ]]; then
  rm -rf "$work"
  node "$cmake_js" configure --directory native --out "$work" --log-level error \
    "--CDPATHGAUGE_SANITIZE=$sanitize" "--CDPATHGAUGE_WERROR=${PATHGAUGE_WERROR:-OFF}" \
    --CDCMAKE_MESSAGE_LOG_LEVEL=WARNING
  echo "$settings" >"$work/settings"
fi
cmake --build "$work" --parallel "$(nproc)"

# A rename, because writing into a library that a running process has mapped crashes it.
built=$work/pathgauge.node
addon=build/$flavour/pathgauge.node
if ! cmp -s "$built" "$addon"; then
  cp "$built" "$addon.new"
  mv "$addon.new" "$addon"
fi

if $run_tests && compgen -G 'native/test/*.cpp' >/dev/null; then
  cmake --build "$work" --parallel "$(nproc)" --target tests
  cd "$work"
  ctest --output-on-failure --timeout 60 --parallel "$(nproc)"
fi
