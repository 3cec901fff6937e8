#!/usr/bin/env bash
# Installs those of the named Debian packages that are missing, and starts none of their daemons:
# chrony would steer this machine's clock, and irtt and iperf3 would listen on every address.
set -euo pipefail

missing=()
for package; do
  state=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $state == installed ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

policy=/usr/sbin/policy-rc.d
saved=$policy.before-pathgauge
restore() {
  rm -f "$policy"
  if [[ -e $saved || -L $saved ]]; then mv "$saved" "$policy"; fi
}
# A saved copy is there already if an earlier run was killed; that one is the original.
if [[ ! -e $saved && (-e $policy || -L $policy) ]]; then mv "$policy" "$saved"; fi
trap restore EXIT
printf '#!/bin/sh\nexit 101\n' >"$policy"
chmod +x "$policy"

export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -qq --yes --no-install-recommends "${missing[@]}"
