import { LEAST_RUN, type Sample, type Span } from './figures.js';
import { sumOf } from './statistics.js';

const BLOCKS = 6;
/** The natural logarithm of how much better a raised rate must explain the losses. */
const LEAST_EVIDENCE = 16;
/** Packets are lost in bursts, so one or two lossy points prove little below this count. */
const LEAST_BRIEF_LOSS = 20;
/** A clean stretch shows that loss was absent if this many losses were due in it. */
const DUE_LOSSES = 6;
/** Episodes stand in for a steady rate if they hold this share of the losses. */
const IN_EPISODES = 0.8;

/** Running totals, so that any stretch is summed at once. */
class Tally {
  readonly #sent = [0];
  readonly #lost = [0];

  constructor(samples: readonly Sample[]) {
    samples.forEach(({ point, value }, at) => {
      this.#sent.push((this.#sent[at] ?? 0) + point.sent);
      this.#lost.push((this.#lost[at] ?? 0) + value);
    });
  }

  sent = (from: number, to: number) => (this.#sent[to] ?? 0) - (this.#sent[from] ?? 0);
  lost = (from: number, to: number) => (this.#lost[to] ?? 0) - (this.#lost[from] ?? 0);
  rate = (from: number, to: number) => this.lost(from, to) / this.sent(from, to);
}

/** The rate over those parts of the period that are not clearly worse than the best. */
function usualRate(tally: Tally, count: number, size: number): number {
  const blocks: [number, number][] = [];
  for (let from = 0; from < count; from += size) blocks.push([from, Math.min(count, from + size)]);
  const best = Math.min(...blocks.map((block) => tally.rate(...block)));
  let [lost, sent] = [0, 0];
  for (const block of blocks) {
    if (tally.lost(...block) > 3 * best * tally.sent(...block) + 3) continue;
    lost += tally.lost(...block);
    sent += tally.sent(...block);
  }
  return lost / sent;
}

/** The log-likelihood ratio of Poisson counts. */
function evidence(lost: number, due: number): number {
  return lost > due ? lost * Math.log(lost / due) - lost + due : 0;
}

const bounds = (lossy: readonly number[]): [number, number] => [
  lossy[0] ?? 0,
  (lossy.at(-1) ?? 0) + 1,
];

/** Groups of the lossy points, each of which is too much for the usual rate. */
function clusters(lossy: readonly number[], tally: Tally, usual: number, run: number): number[][] {
  let best = { score: LEAST_EVIDENCE, first: 0, last: -1 };
  lossy.forEach((from, first) => {
    for (let last = first; last < lossy.length; last++) {
      const to = (lossy[last] ?? 0) + 1;
      const score = evidence(tally.lost(from, to), usual * tally.sent(from, to));
      if (score > best.score) best = { score, first, last };
    }
  });
  if (best.last < 0) return [];
  const inside = lossy.slice(best.first, best.last + 1);
  const rate = tally.rate(...bounds(inside));
  // Two faults with a clean stretch between them score higher together than either alone.
  const parts: number[][] = [];
  inside.forEach((at, index) => {
    const from = (inside[index - 1] ?? at) + 1;
    const apart = at - from >= run && rate * tally.sent(from, at) > 2 * DUE_LOSSES;
    if (index === 0 || apart) parts.push([at]);
    else parts.at(-1)?.push(at);
  });
  const search = (part: readonly number[]) => clusters(part, tally, usual, run);
  return [
    ...search(lossy.slice(0, best.first)),
    ...(parts.length === 1 ? parts : parts.flatMap(search)),
    ...search(lossy.slice(best.last + 1)),
  ];
}

function spansAbove(
  measured: number,
  samples: readonly Sample[],
  leastRatio: number,
  run: number,
): Span[] {
  const [tally, count] = [new Tally(samples), samples.length];
  const standing = measured >= 2 * leastRatio;
  const usual = standing ? measured : Math.max(measured, leastRatio / 5);
  const least = Math.max(3 * measured, measured + leastRatio);
  const lossy = samples.flatMap(({ point, value }, at) => (value >= least * point.sent ? at : []));
  const spans = clusters(lossy, tally, usual, run).flatMap((cluster): Span | [] => {
    const [from, to] = bounds(cluster);
    const after = tally.rate(from, to);
    const brief = cluster.length < LEAST_RUN && tally.lost(from, to) < LEAST_BRIEF_LOSS;
    if (brief || after < least) return [];
    const began = after * tally.sent(0, from) >= DUE_LOSSES;
    const ended = to + run <= count && after * tally.sent(to, count) >= DUE_LOSSES;
    return { from, to, before: measured, after, began, ended };
  });
  // The usual rate may hold the edges of the spans, which in a short period weigh much.
  const outside = (total: Tally['lost']) =>
    total(0, count) - sumOf(spans, (span) => total(span.from, span.to));
  const before = Math.min(measured, outside(tally.lost) / outside(tally.sent) || 0);
  const raised = spans.map((span) => ({ ...span, before }));
  if (before < 2 * leastRatio || outside(tally.lost) < LEAST_BRIEF_LOSS) return raised;
  const from = samples.findIndex(({ value }) => value > 0);
  const to = samples.findLastIndex(({ value }) => value > 0) + 1;
  const after = spans.length > 0 ? before : tally.rate(from, to);
  const began = after * tally.sent(0, from) >= DUE_LOSSES;
  const ended = to + run <= count && after * tally.sent(to, count) >= DUE_LOSSES;
  return [{ from, to, before: began ? 0 : null, after, began, ended }, ...raised];
}

/**
 * The stretches of raised loss, in samples whose values count lost packets. Counts are weighed
 * instead of rates, since at ten packets a point even a sick path has many points without loss.
 */
export function lossSpans(samples: readonly Sample[], leastRatio: number, run: number): Span[] {
  if (samples.every(({ point, value }) => value < leastRatio * point.sent)) return [];
  const [tally, count] = [new Tally(samples), samples.length];
  const lost = tally.lost(0, count);
  const measured = usualRate(tally, count, Math.ceil(count / BLOCKS));
  // A fault that comes and goes touches every block, so that only shorter ones show its pauses.
  const size = Math.max(2 * run, Math.ceil((LEAST_BRIEF_LOSS * count) / lost));
  const inPauses = size < count / BLOCKS ? usualRate(tally, count, size) : measured;
  if (inPauses < Math.min(measured / 3, leastRatio)) {
    const episodes = spansAbove(inPauses, samples, leastRatio, run);
    const held = sumOf(episodes, ({ from, to }) => tally.lost(from, to));
    if (held >= IN_EPISODES * lost) return episodes;
  }
  return spansAbove(measured, samples, leastRatio, run);
}
