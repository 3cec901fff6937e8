import { LEAST_RUN, type Span } from './figures.js';
import { differences, median } from './statistics.js';
import { noiseWidth } from './xmr.js';

/** A level is the median of this many values. */
const LEVEL_VALUES = 5;
/** A level is back once it is within this share of its shift. */
const RETURN_SHARE = 0.2;
const RAMP_BLOCKS = 32;
const LEAST_RAMP_STEPS = 6;

interface Edge {
  at: number;
  before: number;
  after: number;
}

function edgesOf(values: readonly number[], widthAt: (level: number) => number, run: number) {
  const edges: Edge[] = [];
  let since = 0;
  for (let at = LEAST_RUN; at + run <= values.length; at++) {
    const [value = 0, last = 0, lastButOne = 0] = [values[at], values[at - 1], values[at - 2]];
    // One point may straddle the change, so the step may come in two halves.
    const step = Math.max(Math.abs(value - last), Math.abs(value - lastButOne));
    if (at < since + run || step < widthAt(last) / 2) continue;
    const before = median(values.slice(Math.max(since, at - LEVEL_VALUES), at));
    const [width, sign] = [widthAt(before), Math.sign(value - before)];
    const ahead = values.slice(at, at + LEVEL_VALUES);
    const back = ahead.findIndex((next) => sign * (next - before) <= width);
    const held = back < 0 ? ahead : ahead.slice(0, back);
    if (held.length < run) continue;
    const after = median(held);
    const returns = Math.abs(after - (edges.at(-1)?.before ?? Infinity)) <= width;
    if (held.length < LEAST_RUN && !returns && Math.abs(after - before) < 2 * width) continue;
    edges.push({ at, before, after });
    since = at;
  }
  return edges;
}

/**
 * Sudden moves to a level that holds for `run` values. A shift and its return are one span.
 * `least` gives the smallest shift that matters at a level.
 */
export function levelShifts(
  values: readonly number[],
  least: (level: number) => number,
  run: number,
): Span[] {
  const noise = noiseWidth(values);
  const widthAt = (level: number) => Math.max(noise, least(level));
  const spans: (Span & { before: number; margin: number })[] = [];
  for (const { at, before, after } of edgesOf(values, widthAt, run)) {
    const isReturn = spans.some(
      (span) =>
        span.ended &&
        Math.abs(span.to - at) <= LEAST_RUN &&
        (after - before) * (span.after - span.before) < 0 &&
        Math.sign(span.after - span.before) * (span.before - after) <= span.margin,
    );
    if (isReturn) continue;
    const margin = Math.max(widthAt(before), RETURN_SHARE * Math.abs(after - before));
    const isBack = (value: number) => Math.sign(after - before) * (value - before) <= margin;
    let to = at + 1;
    while (to + run <= values.length && !values.slice(to, to + run).every(isBack)) to++;
    // A move within an earlier shift is over when that shift is.
    for (const outer of spans) if (outer.ended && outer.to > at) to = Math.min(to, outer.to);
    const ended = to + run <= values.length;
    spans.push({
      from: at,
      to: ended ? to : values.length,
      before,
      after,
      began: true,
      ended,
      margin,
    });
  }
  return spans;
}

/** Stretches in which the values creep one way, by `least` or more in all and without a leap. */
export function ramps(values: readonly number[], least: number): Span[] {
  const size = Math.ceil(values.length / RAMP_BLOCKS);
  const levels: number[] = [];
  for (let at = 0; at < values.length; at += size) levels.push(median(values.slice(at, at + size)));
  const steps = differences(levels);
  const spans: Span[] = [];
  for (let next = 0; next < steps.length;) {
    let [first, last] = [next, next + 1];
    while ((steps[last] ?? 0) * (steps[first] ?? 0) > 0) last++;
    next = last;
    if (last - first < LEAST_RAMP_STEPS) continue;
    // Noise at either end may happen to point the same way, and a step may follow a drift.
    const usual = Math.abs(median(steps.slice(first, last)));
    const odd = (step = 0) => Math.abs(step) < usual / 4 || Math.abs(step) > usual * 4;
    while (odd(steps[first])) first++;
    while (odd(steps[last - 1])) last--;
    const [before = 0, after = 0] = [levels[first], levels[last]];
    const total = Math.abs(after - before);
    const leaps = steps.slice(first, last).some((step) => Math.abs(step) > total / 3);
    if (last - first < LEAST_RAMP_STEPS || total < least || leaps) continue;
    const ended = last < steps.length - 1;
    const middle = (block: number) => block * size + Math.floor(size / 2);
    const [from, to] = [middle(first), ended ? middle(last) : values.length];
    spans.push({ from, to, before, after, began: first > 0, ended });
  }
  return spans;
}
