import type { Series, SeriesPoints } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import type { Change } from '../change/changes.js';
import type { RouteChange } from '../change/routes.js';
import type { Cause, Location, Period, Symptom, SymptomFigure } from './finding.js';
import { coincide, endOf, liesWithin, slackOf, spanOf } from './periods.js';

/** What single records add to the points. */
export interface Evidence {
  /** Routers passed before and during the trouble, where the packets' TTL shows a difference. */
  hopCounts?: [before: number, during: number];
  /** How late the sender was, where that is of the size of the delay's rise. */
  lateNs?: number;
  /** The send stamps were not the kernel's, so the sender's stalls are part of the delays. */
  userStamps?: boolean;
  limitedBy?: 'sender' | 'receiver';
  error?: string;
  /** The tests failed because the sender missed the times of their packets. */
  stalled?: boolean;
}

/** The symptoms of one series that belong to one event. */
export interface Trouble extends Period {
  series: Series;
  points: readonly Point[];
  symptoms: Symptom[];
  route?: RouteChange;
  evidence?: Evidence;
}

export interface Verdict {
  cause: Cause;
  /** The end of the sentence: the cause in words, or why it cannot be told. */
  because: string;
  host?: string;
}

export type Judged = Trouble & Verdict;

/** Troubles with one cause, before they are put into words. */
export interface Incident extends Verdict {
  troubles: Trouble[];
  location?: Location;
  notes?: string[];
}

export const pathKey = (source: string, destination: string): string =>
  `${source.length} ${source}${destination}`;
export const keyOf = ({ source, destination }: Series): string => pathKey(source, destination);
export const reverseKeyOf = ({ source, destination }: Series): string =>
  pathKey(destination, source);

export const isChange = (symptom: Symptom): symptom is Change => 'after' in symptom;
export const sizeOf = ({ before, after }: Change): number => after - (before ?? 0);

export function changeIn({ symptoms }: Pick<Trouble, 'symptoms'>, ...figures: SymptomFigure[]) {
  return symptoms.filter(isChange).find(({ figure }) => figures.includes(figure));
}

/** Which symptom speaks for an event. */
const ORDER: readonly SymptomFigure[] = [
  'failing',
  'silent',
  'dropped',
  'drift',
  'delay',
  'queueing',
  'loss',
  'throughput',
];

function belongs(symptom: Symptom, lead: Symptom, untilMs: number): boolean {
  if (symptom.figure === lead.figure || lead.figure === 'drift' || symptom.figure === 'drift') {
    return false;
  }
  if (!isChange(lead)) return liesWithin(symptom, lead);
  if (lead.figure === 'queueing' && lead.began && liesWithin(symptom, lead)) return true;
  return coincide(symptom, lead, untilMs);
}

/** A queue's level wanders, and one that stood from the start shows as a fall when it drains. */
function isPartOfQueue(symptom: Symptom, all: readonly Symptom[], untilMs: number): boolean {
  if (!isChange(symptom) || (symptom.figure !== 'delay' && symptom.figure !== 'drift'))
    return false;
  return all.some((queue) => {
    if (queue.figure !== 'queueing') return false;
    const drains = Math.abs(symptom.startMs - endOf(queue)) <= slackOf(queue);
    if (drains && !queue.began && sizeOf(symptom) < 0) return true;
    // Of a queue that stood from the start, only a passing move below its own size is a part.
    const passes = symptom.endMs !== null && Math.abs(sizeOf(symptom)) < queue.after;
    const shifts = all.filter((other) => other.figure === 'delay' && liesWithin(other, queue));
    const isFirst = symptom === shifts[0] && coincide(symptom, queue, untilMs);
    return (queue.began || passes) && liesWithin(symptom, queue) && !isFirst;
  });
}

/** A faint symptom, of which the data cannot say when it began, does not backdate a clear one. */
function periodOf(symptoms: readonly [Symptom, ...Symptom[]]): Period {
  const whole = spanOf(symptoms);
  if (!symptoms[0].began) return whole;
  return { ...spanOf(symptoms.filter(({ began }) => began)), endMs: whole.endMs };
}

export function troublesOf(
  { series, points }: SeriesPoints,
  all: readonly Symptom[],
  untilMs: number,
): Trouble[] {
  const events: [Symptom, ...Symptom[]][] = [];
  const ranked = all
    .filter((symptom) => !isPartOfQueue(symptom, all, untilMs))
    .sort((a, b) => ORDER.indexOf(a.figure) - ORDER.indexOf(b.figure));
  for (const symptom of ranked) {
    const event = events.find((own) => own.some((lead) => belongs(symptom, lead, untilMs)));
    if (event) event.push(symptom);
    else events.push([symptom]);
  }
  return events.map((symptoms) => ({ series, points, symptoms, ...periodOf(symptoms) }));
}
