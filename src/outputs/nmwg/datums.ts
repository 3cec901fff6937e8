import type { Distribution } from '../../record/record.js';
import type { Sample } from './samples.js';
import type { Attributes } from './write-xml.js';

export const CONSOLIDATIONS = ['AVERAGE', 'MIN', 'MAX'] as const;
export type Consolidation = (typeof CONSOLIDATIONS)[number];

/** None where the sample has no such figure. */
export type Datums = (sample: Sample, consolidation: Consolidation) => Attributes[];

const FIELDS = { AVERAGE: 'mean', MIN: 'min', MAX: 'max' } as const;

/** Never with an exponent, which XPath 1.0 cannot read. */
export const decimal = (value: number): string => value.toFixed(9).replace(/\.?0+$/, '');
export const seconds = (ns: number | undefined) =>
  ns === undefined ? ns : decimal(Math.round(ns) / 1e9);
const whole = (value: number | undefined) => (value === undefined ? value : Math.round(value));
export const iso = (ms: number): string => new Date(ms).toISOString();

export function delay(
  spread: Distribution | null | undefined,
  how: Consolidation,
  more?: Attributes,
) {
  if (!spread) return [];
  const [min, median, p95, p99, max] = (['min', 'median', 'p95', 'p99', 'max'] as const).map(
    (field) => seconds(spread[field]),
  );
  const value = { AVERAGE: median, MIN: min, MAX: max }[how];
  return [{ value, min, median, p95, p99, max, ...more }];
}

export const clockOf = ({ synchronized, figures }: Sample): Attributes => ({
  synchronized: String(synchronized),
  maxError: seconds(figures['clock.errorNs']?.max),
});

export function loss({ packets }: Sample): Attributes[] {
  if (!packets?.sent) return [];
  const { sent, lost, duplicates } = packets;
  // A rollup counts an unknown number as none, so none is not stated.
  const droppedByHost = packets.droppedByHost === 0 ? undefined : packets.droppedByHost;
  const value = decimal((100 * lost) / sent);
  return [{ value, sent, lost, duplicates, droppedByHost: droppedByHost ?? undefined }];
}

export function achieved({ figures, packets }: Sample, how: Consolidation): Attributes[] {
  const rate = figures['throughput.receiveBps'] ?? figures['search.rateBps'];
  if (!rate) return [];
  // UDP achieves no more than it was told to send.
  const sendRate = packets ? whole(figures['throughput.sendBps']?.[FIELDS[how]]) : undefined;
  return [
    { value: Math.round(rate[FIELDS[how]]), sendRate, sent: packets?.sent, lost: packets?.lost },
  ];
}

/** Trains give two bounds, or only the lower one, which is therefore the value. */
export const bounded =
  (name: string): Datums =>
  ({ figures }, how) => {
    const [low, high] = [figures[`${name}.lowBps`], figures[`${name}.highBps`]];
    if (!low) return [];
    const upper = high?.count === low.count ? high[FIELDS[how]] : undefined;
    return [{ value: Math.round(low[FIELDS[how]]), upperBound: whole(upper) }];
  };

export const gauge =
  (name: string, show: (value: number) => string | number | undefined): Datums =>
  ({ figures }, how) => {
    const figure = figures[name];
    return figure ? [{ value: show(figure[FIELDS[how]]) }] : [];
  };
