import { LEAST_RUN, type Span } from './figures.js';
import { median, quantile } from './statistics.js';
import { noiseWidth } from './xmr.js';

/** Queueing that never falls below this is trouble even though nothing changed. */
const STANDING_NS = 10_000_000;
/** A surge shorter than `LEAST_RUN` points must be this many times as high. */
const BRIEF_FACTOR = 4;

/** The stretches in which queueing delay stands well above its quiet level. */
export function surges(values: readonly number[], leastNs: number, run: number): Span[] {
  if (values.length < run || values.every((value) => value < leastNs)) return [];
  const low = quantile(values, 0.15);
  if (low >= Math.max(STANDING_NS, leastNs)) return [standing(values)];
  // After only a short calm, the low values are already those of the queue or of its onset.
  const opening = median(values.slice(0, LEAST_RUN));
  const quiet = low - opening > Math.max(leastNs, 3 * opening) ? opening : low;
  const width = Math.max(leastNs, 2 * quiet, noiseWidth(values));
  const raised = (value: number) => value > quiet + width / 2;
  const spans: Span[] = [];
  for (let from = 0; from < values.length; from++) {
    if ((values[from] ?? 0) <= quiet + width) continue;
    let to = from + 1;
    for (let at = to; at < Math.min(values.length, to + run); at++) {
      if (raised(values[at] ?? 0)) to = at + 1;
    }
    const inside = values.slice(from, to);
    const high = inside.filter((value) => value > quiet + width);
    const after = median(high);
    // Scattered spikes are not a queue: each calm point among them asks for another high one.
    const lasts = high.length >= LEAST_RUN + Math.min(inside.length - high.length, LEAST_RUN);
    if (lasts || (run === 1 && after > quiet + BRIEF_FACTOR * width)) {
      const ended = to + run <= values.length;
      spans.push({ from, to, before: quiet, after, began: from > 0, ended });
    }
    from = to - 1;
  }
  return spans;
}

/** It may still have begun or ended in the few values at either end. */
function standing(values: readonly number[]): Span {
  const high = (value: number) => value >= STANDING_NS / 10;
  const [from, to] = [values.findIndex(high), values.findLastIndex(high) + 1];
  return {
    from,
    to,
    before: from > 0 ? median(values.slice(0, from)) : null,
    after: median(values),
    began: from > 0,
    ended: to + LEAST_RUN <= values.length,
  };
}
