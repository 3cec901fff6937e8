export interface Sample {
  atMs: number;
  value: number;
}

export interface Predictor {
  name: string;
  /** Samples come oldest first. */
  see(sample: Sample): void;
  /** Null where what it has seen tells it nothing about that time. */
  predict(atMs: number): number | null;
}

const DAY_MS = 86_400_000;
/** Between samples further apart, a line says little about a daily cycle. */
const WIDEST_BRIDGE_MS = 3 * 3_600_000;
/** Beside a wider gap, a sample stands for this long. */
const NEAR_MS = 30 * 60_000;

const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

const middleOf = (sorted: readonly number[]): number =>
  ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;

export const median = (values: readonly number[]): number =>
  middleOf(values.toSorted((a, b) => a - b));

/** The index of the first item that is not `below`, in a list where those come first. */
function boundary<Item>(items: readonly Item[], below: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (below(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One whose answer does not depend on the time. */
function level(name: string, update: (value: number) => number): Predictor {
  let present: number | null = null;
  return { name, see: ({ value }) => void (present = update(value)), predict: () => present };
}

/** It is the plain mean until that forgets more slowly, so the first sample weighs no more. */
function smoother(gain: number): (value: number) => number {
  let [count, present] = [0, 0];
  return (value) => (present += (value - present) * Math.max(gain, 1 / ++count));
}

function sliding(name: string, width: number, of: (sorted: number[]) => number): Predictor {
  const window: number[] = [];
  const sorted: number[] = [];
  const placeOf = (value: number): number => boundary(sorted, (each) => each < value);
  return level(`${name}-${width}`, (value) => {
    sorted.splice(placeOf(value), 0, value);
    if (window.push(value) > width) sorted.splice(placeOf(window.shift() ?? NaN), 1);
    return of(sorted);
  });
}

function valueAt(seen: readonly Sample[], atMs: number): number | undefined {
  const index = boundary(seen, (sample) => sample.atMs < atMs);
  const [before, after] = [seen[index - 1], seen[index]];
  if (before && after && after.atMs - before.atMs <= WIDEST_BRIDGE_MS) {
    const share = (atMs - before.atMs) / (after.atMs - before.atMs);
    return before.value + share * (after.value - before.value);
  }
  return [after, before].find((near) => near && Math.abs(near.atMs - atMs) <= NEAR_MS)?.value;
}

/** The same time on each of the newest `days` days that were seen. */
function daily(name: string, days: number, of: (values: number[]) => number): Predictor {
  const seen: Sample[] = [];
  return {
    name,
    see: (sample) => void seen.push(sample),
    predict(atMs) {
      const newestMs = seen.at(-1)?.atMs ?? atMs;
      const first = Math.max(1, Math.ceil((atMs - newestMs - NEAR_MS) / DAY_MS));
      const values: number[] = [];
      for (let back = first; back < first + days; back++) {
        const value = valueAt(seen, atMs - back * DAY_MS);
        if (value !== undefined) values.push(value);
      }
      return values.length > 0 ? of(values) : null;
    },
  };
}

/** The daily mean, moved by how far the newest samples lay from it. */
function shiftedDaily(gain: number): Predictor {
  const cycle = daily('', 7, mean);
  const smooth = smoother(gain);
  let [shift, least, most] = [0, Infinity, -Infinity];
  return {
    name: `daily-shifted-${gain}`,
    see(sample) {
      const usual = cycle.predict(sample.atMs);
      if (usual !== null) shift = smooth(sample.value - usual);
      [least, most] = [Math.min(least, sample.value), Math.max(most, sample.value)];
      cycle.see(sample);
    },
    predict(atMs) {
      const usual = cycle.predict(atMs);
      // A sum could be a negative rate, or a loss above 100%.
      return usual === null ? null : Math.min(most, Math.max(least, usual + shift));
    },
  };
}

/** The simplest come first, and win a tie. The very first always has an answer. */
export const newPredictors = (): Predictor[] => [
  level('last', (value) => value),
  level('mean', smoother(0)),
  ...[5, 20].map((width) => sliding('mean', width, mean)),
  ...[3, 5, 11, 31, 201].map((width) => sliding('median', width, middleOf)),
  ...[0.05, 0.15, 0.3, 0.5, 0.75].map((gain) => level(`smoothed-${gain}`, smoother(gain))),
  daily('yesterday', 1, mean),
  daily('daily-mean', 14, mean),
  daily('daily-median', 7, median),
  ...[0.2, 0.8].map(shiftedDaily),
];
