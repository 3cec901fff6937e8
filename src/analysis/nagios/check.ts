import { printableLine } from '../../outputs/printable.js';
import { counted, formatCount } from '../../outputs/text-parts.js';
import type { PathState } from '../states.js';
import type { Limit, Limits } from './limits.js';

/** From the least to the most urgent. A path known to be sick outranks one without data. */
const STATUSES = ['OK', 'UNKNOWN', 'WARNING', 'CRITICAL'] as const;
type Status = (typeof STATUSES)[number];

const EXIT_CODES: Record<Status, number> = { OK: 0, WARNING: 1, CRITICAL: 2, UNKNOWN: 3 };
/** Monitors cut a plug-in's output off after a few kilobytes. */
const MOST_LINES = 20;
const LONGEST_LINE = 200;

export interface Verdict {
  exitCode: number;
  output: string;
}

function reaches({ queueingNs, lossPercent }: PathState, limit: Limit): boolean {
  return (
    (queueingNs ?? 0) >= (limit.queueingNs ?? Infinity) ||
    (Boolean(lossPercent) && (lossPercent ?? 0) >= (limit.lossPercent ?? Infinity))
  );
}

export function statusOf(state: PathState, { warning, critical }: Limits): Status {
  if (state.maintenance) return 'OK';
  if (state.state === 'unknown') return 'UNKNOWN';
  if (reaches(state, critical)) return 'CRITICAL';
  const risen = (state.riseNs ?? 0) >= (warning.queueingNs ?? Infinity);
  return risen || reaches(state, warning) ? 'WARNING' : 'OK';
}

export const urgencyOf = (state: PathState, limits: Limits): number =>
  STATUSES.indexOf(statusOf(state, limits));

/** A bar in a host's name would start the performance data. */
function lineOf(text: string, longest = LONGEST_LINE): string {
  const line = printableLine(text).replaceAll('|', '/');
  return line.length > longest ? `${line.slice(0, longest)}...` : line;
}

function verdict(status: Status, summary: string, data: string[], details: string[] = []): Verdict {
  const first = `PATHGAUGE ${status} - ${lineOf(summary, 3 * LONGEST_LINE)}`;
  const lines = [
    data.length > 0 ? `${first} | ${data.join(' ')}` : first,
    ...details.map((detail) => lineOf(detail)),
  ];
  return { exitCode: EXIT_CODES[status], output: `${lines.join('\n')}\n` };
}

export const failedVerdict = (message: string): Verdict => verdict('UNKNOWN', message, []);

type Figure = number | null | undefined;

/** `label=value[unit];warning;critical;min;max`, never with an exponent. U is no value. */
function datum(label: string, unit: string, value: Figure, ...bounds: Figure[]): string {
  const scale = unit === 'ms' ? 1e6 : 1;
  const show = (figure: Figure): string =>
    typeof figure === 'number' ? (figure / scale).toFixed(6).replace(/\.?0+$/, '') : '';
  const fields = [typeof value === 'number' ? show(value) + unit : 'U', ...bounds.map(show)];
  return `${label}=${fields.join(';')}`;
}

function limitedData(figures: Pick<PathState, keyof Limit>, { warning, critical }: Limits) {
  return [
    datum('queueing', 'ms', figures.queueingNs, warning.queueingNs, critical.queueingNs, 0),
    datum('loss', '%', figures.lossPercent, warning.lossPercent, critical.lossPercent, 0, 100),
  ];
}

function describe(state: PathState): string {
  const notes = [state.test === 'rtt' && 'round trip', state.maintenance && 'in maintenance'];
  const noted = notes.some(Boolean) ? ` (${notes.filter(Boolean).join(', ')})` : '';
  return `${state.source} to ${state.destination}${noted}: ${state.reason.replaceAll('µ', 'u')}`;
}

export function checkPath(state: PathState, limits: Limits): Verdict {
  const oneWay = state.test !== 'rtt';
  return verdict(statusOf(state, limits), describe(state), [
    ...limitedData(state, limits),
    // An offset between two clocks is no delay, and must not reach a graph as one.
    datum('delay', 'ms', oneWay && !state.clockTrouble ? state.medianNs : null),
    datum('rtt', 'ms', oneWay ? null : state.medianNs),
    datum('age', 's', state.ageMs === null ? null : Math.round(state.ageMs / 1000), null, null, 0),
  ]);
}

/** The most urgent path gives the status. The figures are the highest outside maintenance. */
export function checkPaths(states: readonly PathState[], limits: Limits): Verdict {
  const watched = states
    .filter(({ maintenance }) => !maintenance)
    .map((state) => ({ state, status: statusOf(state, limits) }))
    .sort(
      (a, b) =>
        STATUSES.indexOf(b.status) - STATUSES.indexOf(a.status) ||
        (b.state.lossPercent ?? 0) - (a.state.lossPercent ?? 0) ||
        (b.state.queueingNs ?? 0) - (a.state.queueingNs ?? 0),
    );
  const counts: [label: string, count: number][] = STATUSES.toReversed().map((wanted) => [
    wanted.toLowerCase(),
    watched.filter(({ status }) => status === wanted).length,
  ]);
  counts.push(['maintenance', states.length - watched.length]);
  const highest = (name: keyof Limit): number | null =>
    watched.reduce<number | null>(
      (most, { state }) => (state[name] === null ? most : Math.max(most ?? 0, state[name])),
      null,
    );
  const troubled = watched.filter(({ status }) => status !== 'OK');
  const tally = counts
    .filter(([, count]) => count > 0)
    .map(([label, count]) => `${formatCount(count)} ${label.replace(/^maint/, 'in maint')}`);
  const worst = troubled[0] ? `; ${describe(troubled[0].state)}` : '';
  const details = troubled
    .slice(0, MOST_LINES)
    .map(({ state, status }) => `${status} ${describe(state)}`);
  if (troubled.length > MOST_LINES)
    details.push(`and ${formatCount(troubled.length - MOST_LINES)} more`);
  return verdict(
    troubled[0]?.status ?? 'OK',
    `${counted(states.length, 'path')}, ${tally.join(', ')}${worst}`,
    [
      ...limitedData(
        { queueingNs: highest('queueingNs'), lossPercent: highest('lossPercent') },
        limits,
      ),
      ...counts.map(([label, count]) => datum(label, '', count, null, null, 0, states.length)),
    ],
    details,
  );
}
