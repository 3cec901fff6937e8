import { select } from '../../metrics/select.js';

/** The value that this share of the others lies below. NaN without values. */
export function quantile(values: readonly number[], share: number): number {
  if (values.length === 0) return NaN;
  return select(Float64Array.from(values), Math.floor(share * (values.length - 1)));
}

/** Always one of the values: of an even count, the lower of the middle two. */
export const median = (values: readonly number[]): number => quantile(values, 0.5);

export function sumOf<T>(items: readonly T[], figure: (item: T) => number): number {
  return items.reduce((sum, item) => sum + figure(item), 0);
}

/** Each value less the one before. */
export function differences(values: readonly number[]): number[] {
  return values.slice(1).map((value, at) => value - (values[at] ?? 0));
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
