/**
 * Runs each of `{ name: measure }` once a round, and gives `{ name: results }`. The order rotates,
 * so that a machine's changing noise falls on all alike. A falsy entry has no results.
 */
export async function interleave(rounds, contenders) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  const present = Object.keys(contenders).filter((name) => contenders[name]);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < present.length; turn++) {
      const name = present[(round + turn) % present.length];
      results[name].push(await contenders[name]());
    }
  }
  return results;
}

/** The median and, by nearest rank, the percentiles: the definitions that records use. */
export function summarize(values) {
  if (values.length === 0 || !values.every(Number.isFinite)) {
    throw new Error('A measurement gave no figure');
  }
  const sorted = Float64Array.from(values).sort();
  const rank = (percent) => sorted[Math.ceil((percent * sorted.length) / 100) - 1];
  return { median: (rank(50) + sorted[sorted.length >> 1]) / 2, p95: rank(95), p99: rank(99) };
}

/** A figure's median over the rounds; undefined if there were none. */
export function typical(results, figureOf) {
  return results.length === 0 ? undefined : summarize(results.map(figureOf)).median;
}

/** A figure's highest value over the rounds; null if a round did not know it. */
export function worst(results, figureOf) {
  const values = results.map(figureOf);
  return values.every(Number.isFinite) ? Math.max(...values) : null;
}
