import type { Point } from '../../archive/point.js';
import type { Period } from './finding.js';

/** Two series report out of step, and a record's start is not its packets' time. */
const LEAST_SLACK_MS = 2000;

export const endOf = ({ endMs }: Period, untilMs = Infinity): number => endMs ?? untilMs;

export function slackOf(...periods: readonly Period[]): number {
  return Math.max(LEAST_SLACK_MS, ...periods.map(({ precisionMs }) => 1.5 * precisionMs));
}

export function startTogether(a: Period, b: Period): boolean {
  return Math.abs(a.startMs - b.startMs) <= slackOf(a, b);
}

/** The time that both cover, as a share of the time that either does. */
export function sharedPart(a: Period, b: Period, untilMs: number): number {
  const [ends, starts] = [
    [endOf(a, untilMs), endOf(b, untilMs)],
    [a.startMs, b.startMs],
  ];
  return (Math.min(...ends) - Math.max(...starts)) / (Math.max(...ends) - Math.min(...starts));
}

/** Whether two periods can be one event. The start of light loss is only roughly known. */
export function coincide(a: Period, b: Period, untilMs: number): boolean {
  return (a.began && b.began && startTogether(a, b)) || sharedPart(a, b, untilMs) >= 0.5;
}

export function liesWithin(inner: Period, outer: Period): boolean {
  const slack = slackOf(inner, outer);
  return inner.startMs >= outer.startMs - slack && endOf(inner) <= endOf(outer) + slack;
}

/** From the first start to the last end. */
export function spanOf(periods: readonly Period[]): Period {
  const { startMs, began, precisionMs } = periods.reduce((a, b) => (b.startMs < a.startMs ? b : a));
  const last = periods.reduce((most, period) => Math.max(most, endOf(period)), -Infinity);
  return { startMs, began, endMs: last === Infinity ? null : last, precisionMs };
}

/** The points whose middle lies in the period. */
export function pointsIn(points: readonly Point[], period: Period): Point[] {
  return points.filter(({ startMs, endMs }) => {
    const middle = (startMs + endMs) / 2;
    return middle >= period.startMs && middle <= endOf(period);
  });
}

/** Each item joins the latest group whose first member it matches. Oldest first. */
export function cluster<T extends Period>(
  items: readonly T[],
  matches: (first: T, item: T) => boolean,
): [T, ...T[]][] {
  const groups: [T, ...T[]][] = [];
  for (const item of items.toSorted((a, b) => a.startMs - b.startMs)) {
    const group = groups.findLast(([first]) => matches(first, item));
    if (group) group.push(item);
    else groups.push([item]);
  }
  return groups;
}
