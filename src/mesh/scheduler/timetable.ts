import { Cron } from 'croner';

/** When one path is due, in whole milliseconds of Unix time. */
export interface Timetable {
  /** The first start after this time; Infinity if there is none. */
  after(ms: number): number;
  /** The starts from `firstMs`, which is one, up to and including `untilMs`. */
  stretch(firstMs: number, untilMs: number): Stretch;
}

export interface Stretch {
  firstMs: number;
  lastMs: number;
  count: number;
  /** Counting was given up, so there were more. */
  atLeast?: boolean | undefined;
}

const CRON_SPREAD_MS = 60_000;
/** Cron's starts can only be counted one by one, and a clock can step by decades. */
const MOST_COUNTED = 20_000;

/** Counted from 1970 and not from the last run, so that it never drifts. */
export function periodic(periodNs: number, phase: number): Timetable {
  const periodMs = Math.max(1, Math.round(periodNs / 1e6));
  const offsetMs = Math.floor(phase * periodMs);
  return {
    after: (ms) => offsetMs + (Math.floor((ms - offsetMs) / periodMs) + 1) * periodMs,
    stretch(firstMs, untilMs) {
      const more = Math.floor((untilMs - firstMs) / periodMs);
      return { firstMs, lastMs: firstMs + more * periodMs, count: more + 1 };
    },
  };
}

/** A cron expression. The paths of a task share one, and with it the cost of counting. */
export class Calendar {
  readonly #cron: Cron;
  readonly #spreadMs: number;
  readonly #known = new Map<number, number>();

  constructor(expression: string, zone = 'UTC') {
    // A fixed offset spares croner its slow look-ups of the zone.
    this.#cron = new Cron(expression, zone === 'UTC' ? { utcOffset: 0 } : { timezone: zone });
    // Only a field of seconds gives gaps under a minute, and 61 starts show them all.
    const starts = new Cron(expression, { utcOffset: 0 }).nextRuns(61, new Date(0)).map(Number);
    const gaps = starts.slice(1).map((start, index) => start - (starts[index] ?? 0));
    this.#spreadMs = Math.min(CRON_SPREAD_MS, ...gaps);
  }

  /** Each start comes within the minute that the expression names. */
  timetable(phase: number): Timetable {
    const offsetMs = Math.floor(phase * this.#spreadMs);
    const after = (ms: number): number => this.#after(ms - offsetMs) + offsetMs;
    return {
      after,
      stretch(firstMs, untilMs) {
        let [lastMs, count] = [firstMs, 1];
        for (let next = after(lastMs); next <= untilMs; next = after(lastMs)) {
          if (count === MOST_COUNTED) return { firstMs, lastMs: untilMs, count, atLeast: true };
          [lastMs, count] = [next, count + 1];
        }
        return { firstMs, lastMs, count };
      },
    };
  }

  #after(ms: number): number {
    if (this.#known.size > 2 * MOST_COUNTED) this.#known.clear();
    const next = this.#known.get(ms) ?? this.#cron.nextRun(new Date(ms))?.getTime() ?? Infinity;
    this.#known.set(ms, next);
    return next;
  }
}
