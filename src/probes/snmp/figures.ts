import type { InterfaceFigures } from '../../record/interfaces.js';
import type { Warning } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { eventsBetween, octetsBetween, type Break } from './counters.js';
import { counterBitsOf, speedOf, stateOf, textOf, type Moment, type Row } from './if-mib.js';
import type { Sample } from './reading.js';

export interface Comparison {
  figures: InterfaceFigures;
  /** Why figures are missing. */
  broken?: Break | undefined;
  warnings: Warning[];
}

const NO_TRAFFIC = {
  bytes: null,
  rateBps: null,
  utilisationPercent: null,
  errors: null,
  discards: null,
};
const WAYS = [
  ['receive', 'ifInErrors', 'ifInDiscards'],
  ['send', 'ifOutErrors', 'ifOutDiscards'],
] as const;

/** A rate that may be further off than this share is not given. */
const MOST_SPAN_ERROR = 0.25;
/** For a line's clock, and for counts that include what is not on the wire. */
const SPEED_SLACK = 1.02;
/** Traffic of this rate seldom rests for seconds. */
const BUSY_BPS = 100e3;

export const middleOf = ({ fromNs, toNs }: Moment): number => (fromNs + toNs) / 2;

function breakBetween(first: Sample, second: Sample): Break | undefined {
  const rows = [first.before, first.after, second.before, second.after];
  const varies = (read: (row: Row) => unknown): boolean => new Set(rows.map(read)).size > 1;
  const moved = first.listed.index !== second.listed.index;
  if (moved || varies((row) => row.ifName) || varies((row) => row.ifDescr)) return 'renumbered';
  if (varies((row) => row.ifCounterDiscontinuityTime) || varies(counterBitsOf)) {
    return 'discontinuity';
  }
  return undefined;
}

function stateFigures(first: Sample | undefined, { listed, after }: Sample): InterfaceFigures {
  // The index may have passed to another interface during the reading.
  const same = (textOf(after.ifName) || textOf(after.ifDescr)) === listed.name;
  const row = same ? after : {};
  const oper = stateOf(row.ifOperStatus);
  const wasUp = stateOf(first?.after.ifOperStatus) === 'up';
  return {
    name: listed.name,
    index: listed.index,
    alias: textOf(row.ifAlias) || null,
    oper,
    admin: stateOf(row.ifAdminStatus),
    flapped: wasUp && oper === 'up' && first?.after.ifLastChange !== row.ifLastChange,
    speedBps: speedOf(row),
    counterBits: counterBitsOf(row),
    spanErrorNs: null,
    receive: { ...NO_TRAFFIC },
    send: { ...NO_TRAFFIC },
  };
}

/** The state is always given. `ofDevice` is a break that concerns all its interfaces. */
export function compareSamples(
  first: Sample | undefined,
  second: Sample,
  ofDevice: Break | undefined,
  cacheNs: number,
): Comparison {
  const parted = ofDevice ?? (first ? breakBetween(first, second) : 'new-interface');
  const figures = stateFigures(parted ? undefined : first, second);
  const without = (broken: Break | undefined): Comparison => ({ figures, broken, warnings: [] });
  if (parted || !first) return without(parted);
  const { counterBits, speedBps } = figures;
  const [from, to] = [first.octets, second.octets];
  if (!from || !to || !counterBits) return without('no-counters');

  const spanNs = middleOf(to) - middleOf(from);
  const errorNs = (to.toNs - to.fromNs + from.toNs - from.fromNs) / 2;
  const steadyBps = speedOf(first.before) === speedBps ? speedBps : null;
  const longestNs = spanNs + errorNs + cacheNs;
  const mostBytes = steadyBps && (SPEED_SLACK * steadyBps * longestNs) / 8e9;
  const counts = WAYS.map(([way]) => octetsBetween(from[way], to[way], counterBits, mostBytes));
  // What cleared one counter has cleared the others, even those that have since caught up.
  if (counts.includes('counter-reset')) return without('counter-reset');

  const result = without(undefined);
  const warn = (code: string, message: string): void => {
    if (result.warnings.every((each) => each.code !== code))
      result.warnings.push({ code, message });
  };
  for (const [at, [way, errors, discards]] of WAYS.entries()) {
    const traffic = figures[way];
    traffic.errors = eventsBetween(first.after[errors], second.after[errors], mostBytes);
    traffic.discards = eventsBetween(first.after[discards], second.after[discards], mostBytes);
    const bytes = counts[at];
    if (typeof bytes !== 'number' || errorNs > MOST_SPAN_ERROR * spanNs) {
      result.broken = typeof bytes === 'string' ? bytes : 'slow-answers';
      continue;
    }
    const rateBps = (bytes * 8e9) / spanNs;
    Object.assign(traffic, { bytes, rateBps: Math.round(rateBps) });
    figures.spanErrorNs = Math.round(errorNs);
    if (steadyBps && (bytes * 8e9) / (spanNs + errorNs) > SPEED_SLACK * steadyBps) {
      const stated = formatRate(steadyBps);
      warn(
        'speed',
        `The traffic exceeds the stated speed of ${stated}, so there is no utilisation.`,
      );
    } else if (steadyBps) traffic.utilisationPercent = Math.min(100, (100 * rateBps) / steadyBps);
    if ((from.still || to.still) && rateBps >= BUSY_BPS) {
      warn(
        'counters-still',
        `The counters stood still for ${formatDuration(cacheNs)}. Unless the traffic paused, the ` +
          'device caches them for longer, and the rates are off. Raise --cache.',
      );
    }
  }
  return result;
}
