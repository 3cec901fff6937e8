#!/usr/bin/env bash
# Brings pathgauge's entries under BASE in line with FILE, from `pathgauge query --format ldif`.
# Entries change in place, so a reader never finds the tree empty. Other entries are left alone.
#
#   refresh.sh BASE FILE [OPTION]...
#
# The options go to ldapsearch and ldapmodify, and say where the server is and how to bind.
# It uses no LDAP transaction, since deleting in one can crash slapd 2.5.13.
set -euo pipefail

if (($# < 2)); then
  echo 'usage: refresh.sh BASE FILE [OPTION]...' >&2
  exit 2
fi
base=$1 file=$2
shift 2

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cat -- "$file" >"$work/new"
if [[ -s $work/new ]] && ! grep -q '^dn:' "$work/new"; then
  echo "refresh.sh: $file is not LDIF." >&2
  exit 1
fi

# From the leaves up, since only an entry without children can be deleted.
for level in '(MetricName=*)' '(&(DestHost=*)(!(MetricName=*)))' \
  '(&(SourceHost=*)(!(MetricName=*)))' '(nmId=*)'; do
  ldapsearch "$@" -LLL -b "$base" "(&(objectClass=pathgaugeEntry)$level)"
done >"$work/old"

# A server spells a DN in its own way, so entries are matched by pathgaugeKey.
awk -v RS= '
  # Fills `lines` with the lines of each attribute.
  function parse(entry, lines,    line, count, at, name) {
    split("", lines)
    gsub(/\n /, "", entry)
    count = split(entry, line, "\n")
    for (at = 1; at <= count; at++) {
      name = substr(line[at], 1, index(line[at], ":") - 1)
      lines[name] = lines[name] line[at] "\n"
    }
    return lines["pathgaugeKey"]
  }
  { key = parse($0, new) }
  key == "" { next }
  FILENAME == ARGV[1] { old[key] = $0; dn[key] = new["dn"]; order[++olds] = key; next }
  !(key in old) { changes[++total] = $0 "\n"; next }
  {
    kept[key] = 1
    parse(old[key], was)
    change = ""
    for (name in was) if (!(name in new)) change = change "delete: " name "\n-\n"
    for (name in new) {
      if (name != "dn" && new[name] != was[name]) change = change "replace: " name "\n" new[name] "-\n"
    }
    if (change != "") changes[++total] = dn[key] "changetype: modify\n" change
  }
  END {
    for (at = 1; at <= olds; at++) if (!(order[at] in kept)) print dn[order[at]] "changetype: delete\n"
    for (at = 1; at <= total; at++) print changes[at]
  }
' "$work/old" "$work/new" | ldapmodify "$@" -a >/dev/null
