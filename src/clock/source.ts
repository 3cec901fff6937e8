import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** What the local time daemon says that it follows. */
export interface TimeSource {
  daemon: 'chrony' | 'ntpd';
  /** An address or a reference clock such as `PPS`; null while the daemon has chosen none. */
  reference: string | null;
  /** This host's stratum: one more than its reference's. */
  stratum: number | null;
  /** The reference is this host's own clock, which says nothing about UTC. */
  local: boolean;
  /** This clock minus the reference, as the daemon has it. */
  offsetNs: number | null;
}

const DEADLINE_MS = 2000;
const LONGEST_OUTPUT = 256 * 1024;
const CHRONY_LOCAL_ID = '7F7F0101';
const UNCHOSEN = { reference: null, stratum: null, local: false, offsetNs: null };

/** A reference's name can come from the network, and goes to a terminal. */
const printable = (name: string): string => name.slice(0, 64).replace(/[^!-~]/g, '?');

/** `chronyc -c tracking`: id, name, stratum, time, seconds slow, eight more figures, leap status. */
export function parseChronyTracking(output: string): TimeSource | null {
  const line = /^([\dA-F]{8}),([^,]*),(\d+),[\d.]+,(-?\d+\.\d+),.*,([^,\n]+)$/m.exec(output);
  if (!line) return null;
  const [, id, name = '', stratum, slowSeconds, leapStatus] = line;
  if (leapStatus === 'Not synchronised') return { daemon: 'chrony', ...UNCHOSEN };
  const local = id === CHRONY_LOCAL_ID;
  return {
    daemon: 'chrony',
    reference: local ? 'LOCAL' : printable(name),
    stratum: Number(stratum),
    local,
    offsetNs: 0 - Math.round(Number(slowSeconds) * 1e9),
  };
}

/**
 * `ntpq -p`: remote, refid, stratum, five more columns, and milliseconds slow. A row begins with
 * `o` for the PPS peer and `*` for the system peer. A long address pushes the rest to a new line.
 */
export function parseNtpPeers(output: string): TimeSource | null {
  if (!/^=+$/m.test(output)) return null;
  const row = (mark: string) =>
    new RegExp(String.raw`^${mark}(\S+)\s+(\S+) +(\d+)(?: +\S+){5} +([+-]?\d+(?:\.\d+)?) `, 'm');
  const chosen = row('o').exec(output) ?? row('\\*').exec(output);
  if (!chosen) return { daemon: 'ntpd', ...UNCHOSEN };
  const [, remote = '', refid = '', stratum, slowMs] = chosen;
  const isReferenceClock = /^127\.127\.|\(\d+\)$/.test(remote);
  return {
    daemon: 'ntpd',
    reference: printable(isReferenceClock ? refid.replaceAll('.', '') : remote),
    stratum: Number(stratum) + 1,
    local: /^(127\.127\.1\.|LOCAL\()/.test(remote),
    offsetNs: 0 - Math.round(Number(slowMs) * 1e6),
  };
}

/** Empty where the program is absent, fails or hangs: the kernel's state stands without it. */
async function outputOf(program: string, args: string[], signal?: AbortSignal): Promise<string> {
  const limits = { timeout: DEADLINE_MS, maxBuffer: LONGEST_OUTPUT, signal };
  try {
    return (await promisify(execFile)(program, args, { ...limits, killSignal: 'SIGKILL' })).stdout;
  } catch {
    return '';
  }
}

/** Asks the daemons of this host only, and `-n` keeps their clients from looking up names. */
export async function findTimeSource(signal?: AbortSignal): Promise<TimeSource | null> {
  const [tracking, peers] = await Promise.all([
    outputOf('chronyc', ['-n', '-c', 'tracking'], signal),
    outputOf('ntpq', ['-n', '-w', '-p', '127.0.0.1'], signal),
  ]);
  return parseChronyTracking(tracking) ?? parseNtpPeers(peers);
}
