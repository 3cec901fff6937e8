import { quote, usageError } from '../../errors.js';
import { decimal } from '../../options/kinds.js';
import { isDown } from '../../record/interfaces.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration, parseDuration } from '../../units/duration.js';
import { formatRate, parseRate } from '../../units/rate.js';
import type { Unit } from '../notice.js';

export const STATISTICS = ['median', 'mean', 'min', 'max'] as const;
export type Statistic = (typeof STATISTICS)[number];

/** A friendly name, or the path of a number in a record. */
export interface Figure {
  name: string;
  unit: Unit;
}

/** The weight counts in a mean, so that the mean of a share is the share of the totals. */
export type Reading = [value: number, weight: number];

type Reader = (record: ResultRecord) => Reading | undefined;

const plain = (value: unknown): Reading | undefined =>
  typeof value === 'number' && Number.isFinite(value) ? [value, 1] : undefined;

const share = (part: number, whole: number): Reading | undefined =>
  whole > 0 ? [(100 * part) / whole, whole] : undefined;

/** A throughput test fills the path, so that its loss and queue are of its own making. */
const light =
  (read: Reader): Reader =>
  (record) =>
    record.test === 'delay' || record.test === 'rtt' ? read(record) : undefined;

const steady = (read: (record: ResultRecord) => unknown): Reader =>
  light((record) =>
    record.clock?.stepped || record.clock?.leapSecond ? undefined : plain(read(record)),
  );

/** Unknown unless both directions of the interface are known. */
const bothWays =
  (field: 'utilisationPercent' | 'errors' | 'discards', join: typeof Math.max): Reader =>
  (record) => {
    const [receive, send] = [record.interface?.receive[field], record.interface?.send[field]];
    return plain(join(receive ?? NaN, send ?? NaN));
  };

/** Time in which this host did not try, which says nothing about the test. */
const OWN_GAPS = ['interrupted', 'missed', 'restart'];

const FRIENDLY: Record<string, [Unit, Reader]> = {
  loss: [
    'percent',
    light(({ packets }) => {
      const dropped = packets?.droppedByHost ?? 0;
      return packets && share(packets.lost - dropped, packets.sent);
    }),
  ],
  reordering: ['percent', light(({ packets: p }) => p && share(p.reordered, p.received))],
  duplicates: ['percent', light(({ packets: p }) => p && share(p.duplicates, p.received))],
  failures: [
    'percent',
    ({ status, error }) =>
      status === 'deferred' || OWN_GAPS.includes(error?.code ?? '')
        ? undefined
        : share(Number(status === 'failed'), 1),
  ],
  queueing: ['ns', steady(({ queueingNs }) => queueingNs?.p95)],
  delay: ['ns', steady(({ delayNs }) => delayNs?.median)],
  'min-delay': ['ns', steady(({ delayNs }) => delayNs?.min)],
  rtt: ['ns', steady(({ roundTripNs }) => roundTripNs?.median)],
  ipdv: ['ns', steady(({ ipdvNs }) => ipdvNs?.p95)],
  // The steps of a sweep or search are slow on purpose.
  throughput: [
    'bps',
    (record) => (record.series ? undefined : plain(record.throughput?.receiveBps)),
  ],
  utilisation: ['percent', bothWays('utilisationPercent', Math.max)],
  'interface-errors': ['number', bothWays('errors', (a, b) => a + b)],
  'interface-discards': ['number', bothWays('discards', (a, b) => a + b)],
  // An interface that was shut down on purpose is no fault.
  'interface-down': [
    'percent',
    ({ interface: polled }) => {
      const down = polled && isDown(polled);
      const meant = polled?.admin === 'down';
      return down === undefined ? undefined : share(Number(down && !meant), 1);
    },
  ],
};

export const FRIENDLY_NAMES = Object.keys(FRIENDLY);

export function friendlyFigure(name: string): Figure | undefined {
  const unit = FRIENDLY_NAMES.includes(name) ? FRIENDLY[name]?.[0] : undefined;
  return unit && { name, unit };
}

/** A field's name ends in its unit. */
export function fieldFigure(path: string): Figure {
  const unit = /Ns(\.|$)/.test(path) ? 'ns' : /Bps(\.|$)/.test(path) ? 'bps' : 'number';
  return { name: path, unit: /Histogram\.(counts|above)/.test(path) ? 'number' : unit };
}

/** The name of a command's figure may hold dots itself. */
export function stepsOf(path: string): string[] {
  return path.startsWith('figures.') ? ['figures', path.slice('figures.'.length)] : path.split('.');
}

export function readFigure({ name }: Figure, record: ResultRecord): Reading | undefined {
  if (Object.hasOwn(FRIENDLY, name)) return FRIENDLY[name]?.[1](record);
  let value: unknown = record;
  for (const step of stepsOf(name)) {
    if (typeof value !== 'object' || value === null) return undefined;
    value = (value as Record<string, unknown>)[step];
  }
  return plain(value);
}

export function parseValue(typed: string, unit: Unit): number {
  const text = typed.trim();
  if (unit === 'bps') return parseRate(text);
  if (unit === 'ns') {
    return text.startsWith('-') ? 0 - parseDuration(text.slice(1)) : parseDuration(text);
  }
  if (unit === 'number') return decimal({ min: -1e300, max: 1e300 }).parse(text);
  if (text !== '0' && !text.endsWith('%')) {
    throw usageError(`${quote(typed)} needs a percent sign, as in 1% or 0.1%.`);
  }
  return decimal({ min: 0, max: 100 }).parse(text.replace(/\s*%$/, ''));
}

export function formatValue(value: number, unit: Unit): string {
  if (unit === 'ns') return formatDuration(value);
  if (unit === 'bps') return formatRate(value);
  if (unit === 'percent') return `${Number(value.toPrecision(3))}%`;
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(4)));
}
