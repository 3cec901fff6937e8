import { STAMP_SOURCES } from '../engine/stream.js';
import type { Arrivals, SendLog } from '../metrics/trace.js';
import type { Warning } from '../record/record.js';

const USER = STAMP_SOURCES.indexOf('user');

/** What it means that some packets have the kernel's send stamp and others lack it. */
export function sendWarnings(log: SendLog, arrivals: Arrivals): Warning[] {
  if (!log.source.some((source) => source > USER)) return [];
  const arrived = new Uint8Array(log.source.length);
  for (const sequence of arrivals.sequence) arrived[sequence] = 1;
  const unstamped = (fate: number): boolean =>
    log.sentNs.some(
      (ns, row) => log.source[row] === USER && !Number.isNaN(ns) && arrived[row] === fate,
    );

  const warnings: Warning[] = [];
  if (unstamped(0)) {
    warnings.push({
      code: 'sender-drops',
      message:
        "Some lost packets never reached the sender's network device. Its own queue dropped them, " +
        'or its next hop did not answer.',
    });
  }
  if (unstamped(1)) {
    warnings.push({
      code: 'mixed-stamps',
      message:
        "Some packets lack the kernel's send stamp, so their delays include time in the sending host.",
    });
  }
  return warnings;
}
