import { formatDuration } from '../units/duration.js';
import type { ClockReport } from './inspect.js';
import type { TimeSource } from './source.js';

const LEAP_NOTES = {
  none: undefined,
  insert: 'A leap second will be inserted at midnight UTC.',
  delete: 'A leap second will be deleted at midnight UTC.',
  'in-progress': 'A leap second is under way.',
};

const OFFSET_ADVICE =
  'One-way delays to and from this host include an unknown offset. ' +
  'Loss, reordering and delay variation do not depend on it.';

function stateLines({ basis, errorNs, maxErrorNs, source }: ClockReport): string[] {
  if (basis === 'unreadable') {
    return [
      'The state of the clock is unknown: a sandbox forbids adjtimex.',
      'Tests report it as not synchronized. Under systemd, turn ProtectClock off.',
    ];
  }
  if (basis === 'unsynchronized') {
    const remedy = source ? [] : ['To synchronize it, run chrony, ntpd, or ptp4l with phc2sys.'];
    return ['The clock is not synchronized.', OFFSET_ADVICE, ...remedy];
  }
  if (errorNs === null) {
    return [
      'The clock is synchronized, but its error is unknown.',
      'Its daemon gives the kernel no estimate, as with systemd-timesyncd and phc2sys.',
    ];
  }
  const error = formatDuration(errorNs);
  if (basis === 'bound') {
    return [
      `The clock is synchronized to within ${error}.`,
      'That is the worst case: its daemon has no current estimate. Check the daemon and its source.',
    ];
  }
  return [
    `The clock is synchronized${basis === 'pps' ? ' to a pulse per second' : ''}, ` +
      `with an estimated error of ${error} (at worst ${formatDuration(maxErrorNs ?? errorNs)}).`,
    "A one-way delay is uncertain by this error plus the other host's.",
  ];
}

function standing(offsetNs: number): string {
  return `${formatDuration(Math.abs(offsetNs))} ${offsetNs < 0 ? 'behind' : 'ahead of'}`;
}

function sourceLine(source: TimeSource | null, synchronized: boolean): string {
  if (source === null) return 'Source: unknown, as neither chronyc nor ntpq gave an answer.';
  const { daemon, reference, stratum, offsetNs } = source;
  if (reference === null || offsetNs === null) {
    return `Source: none. ${daemon} is running but has not chosen one.`;
  }
  if (source.local) {
    return `Source: ${daemon} follows this host's own clock, which may be any distance from UTC.`;
  }
  const doubt = synchronized ? '' : ' It has not told the kernel that the clock is synchronized.';
  return (
    `Source: ${daemon} follows ${reference}, at stratum ${String(stratum)}, ` +
    `and finds this clock ${standing(offsetNs)} it.${doubt}`
  );
}

function opinionLines({ ntp, synchronized, errorNs }: ClockReport): string[] {
  if (!ntp || 'error' in ntp) return [];
  const lines = [
    `Second opinion: this clock is ${standing(ntp.offsetNs)} ${ntp.server}, ` +
      `give or take ${formatDuration(ntp.boundNs)}.`,
  ];
  if (synchronized && Math.abs(ntp.offsetNs) > ntp.boundNs + (errorNs ?? 0)) {
    lines.push('The two disagree: this clock or the server is further from UTC than it claims.');
  }
  return lines;
}

/** The report in words. A failed second opinion is left to the caller, as an error. */
export function describeClock(report: ClockReport): string {
  const lines = [
    ...stateLines(report),
    LEAP_NOTES[report.leap],
    sourceLine(report.source, report.synchronized),
    ...opinionLines(report),
  ];
  return `${lines.filter((line) => line !== undefined).join('\n')}\n`;
}
