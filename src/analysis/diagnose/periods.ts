import type { Point } from '../../archive/point.js';
import { median } from '../change/statistics.js';
import type { Period } from './finding.js';

/** Two series report out of step, and a record's start is not its packets' time. */
const LEAST_SLACK_MS = 2000;
/** A queue that fills slowly shows on some paths, and in some figures, later than in others. */
const MOST_SLACKS = 8;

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

/** Whether two periods can be one event. Two that last for ever overlap however far apart they began. */
export function coincide(a: Period, b: Period, untilMs: number): boolean {
  if (a.began && b.began) {
    if (startTogether(a, b)) return true;
    if (Math.abs(a.startMs - b.startMs) > MOST_SLACKS * slackOf(a, b)) return false;
  }
  return sharedPart(a, b, untilMs) >= 0.5;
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

/** The time that most of them share, since one stray loss can stretch a path's own. */
export function coreOf(periods: readonly Period[], untilMs: number): Period {
  return {
    ...spanOf(periods),
    startMs: median(periods.map(({ startMs }) => startMs)),
    endMs: median(periods.map((period) => endOf(period, untilMs))),
  };
}

/** Whether most of a series' points in the period got packets through. */
export function workedDuring(points: readonly Point[], period: Period): boolean {
  const during = pointsIn(points, period);
  const good = during.filter((p) => p.failed === 0 && (p.sent > p.lost || p.throughputBps));
  return 2 * good.length > during.length;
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
