import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const debianPackages = {
  'c++': 'g++',
  chromium: 'chromium',
  chronyd: 'chrony',
  ethtool: 'ethtool',
  groff: 'groff-base',
  ip: 'iproute2',
  iperf3: 'iperf3',
  irtt: 'irtt',
  ldapsearch: 'ldap-utils',
  nft: 'nftables',
  openssl: 'openssl',
  ping: 'iputils-ping',
  postgres: 'postgresql',
  prometheus: 'prometheus',
  promtool: 'prometheus',
  scapy: 'python3-scapy',
  setpriv: 'util-linux',
  slapd: 'slapd',
  smilint: 'smitools',
  snmpd: 'snmpd',
  snmptranslate: 'snmp',
  snmptrapd: 'snmptrapd',
  snmpwalk: 'snmp',
  ss: 'iproute2',
  'systemd-analyze': 'systemd',
  tc: 'iproute2',
  tcpdump: 'tcpdump',
  time: 'time',
  tshark: 'tshark',
  xmllint: 'libxml2-utils',
};

/** The path of a file of reference data, which is kept beside the repository. */
export function referencePath(...parts) {
  return join(fileURLToPath(new URL('../../../shared/reference', import.meta.url)), ...parts);
}

export function onPath(program) {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, program), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** The folder of PostgreSQL's server programs, which Debian keeps off PATH. */
export function postgresFolder() {
  const root = '/usr/lib/postgresql';
  const versions = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  return [
    ...versions.map((version) => join(root, version, 'bin')),
    ...(process.env.PATH ?? '').split(delimiter),
  ].find((folder) => existsSync(join(folder, 'initdb')));
}

/** Why a thing cannot be used here, or null if it can: `lab`, `reference` or a program's name. */
export function lacking(thing) {
  if (thing === 'reference') {
    return existsSync(referencePath()) ? null : 'there is no ../shared/reference';
  }
  if (thing === 'lab') {
    if (process.getuid?.() !== 0) return 'network namespaces need root';
    const program = ['ip', 'ss', 'c++'].map(lacking).find(Boolean);
    if (program) return program;
    if (!existsSync('/dev/net/tun')) return 'there is no /dev/net/tun';
    const allowed = spawnSync('unshare', ['--net', '--mount', 'true']).status === 0;
    return allowed ? null : 'this system does not allow new namespaces';
  }
  if (thing === 'postgres' ? postgresFolder() : onPath(thing)) return null;
  const hint = thing in debianPackages ? ` (apt-get install ${debianPackages[thing]})` : '';
  return `${thing} is not on PATH${hint}`;
}

/**
 * For `describe.runIf(needs('lab', 'owampd'))`: whether all the things are here. Prints the reason
 * if not. With CI=true, the lack of the lab or of what Debian supplies is an error instead.
 */
export function needs(...things) {
  const absent = things.map((thing) => [thing, lacking(thing)]).filter(([, reason]) => reason);
  for (const [thing, reason] of absent) {
    if (process.env.CI === 'true' && (thing === 'lab' || thing in debianPackages)) {
      throw new Error(`CI may not skip these tests: ${reason}`);
    }
    process.stderr.write(`Skipping tests: ${reason}\n`);
  }
  return absent.length === 0;
}
