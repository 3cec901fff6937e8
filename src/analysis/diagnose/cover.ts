/** Choices tried before the search settles for the greedy answer. */
const MOST_STEPS = 20_000;
const MOST_COVERS = 6;

export interface Covers {
  /** Sets of indexes, all of one size. There is at least one. */
  covers: number[][];
  /** False if the search was cut short, so that a smaller cover or a further tie may exist. */
  exact: boolean;
}

function greedyCover(sets: readonly (readonly number[])[], count: number): number[] {
  const covered = new Uint8Array(count);
  const chosen: number[] = [];
  for (;;) {
    const gains = sets.map((set) => set.reduce((sum, item) => sum + 1 - (covered[item] ?? 0), 0));
    const best = gains.reduce((top, gain, at) => (gain > (gains[top] ?? 0) ? at : top), 0);
    if (!gains[best]) return chosen;
    chosen.push(best);
    for (const item of sets[best] ?? []) covered[item] = 1;
  }
}

/**
 * The smallest choices of sets that hold all of the items 0 to `count - 1`, each of which is in some
 * set. Branch and bound from the greedy cover: it branches on the open item that is in fewest sets.
 */
export function smallestCovers(sets: readonly (readonly number[])[], count: number): Covers {
  const holders = Array.from({ length: count }, (): number[] => []);
  const bySize = [...sets.keys()].sort((a, b) => (sets[b]?.length ?? 0) - (sets[a]?.length ?? 0));
  for (const index of bySize) for (const item of sets[index] ?? []) holders[item]?.push(index);
  const items = [...holders.keys()].sort(
    (a, b) => (holders[a]?.length ?? 0) - (holders[b]?.length ?? 0),
  );

  const greedy = greedyCover(sets, count);
  let covers: number[][] = [];
  let size = greedy.length;
  let steps = 0;
  const times = new Int32Array(count);
  const barred = new Set<number>();
  const mark = (index: number, by: number) => {
    for (const item of sets[index] ?? []) times[item] = (times[item] ?? 0) + by;
  };
  const search = (chosen: number[]): void => {
    const open = items.find((item) => times[item] === 0);
    if (open === undefined) {
      if (chosen.length < size) [covers, size] = [[], chosen.length];
      if (covers.length < MOST_COVERS) covers.push(chosen);
      return;
    }
    if (chosen.length + (covers.length < MOST_COVERS ? 0 : 1) >= size) return;
    const choices = (holders[open] ?? []).filter((index) => !barred.has(index));
    for (const index of choices) {
      if (++steps > MOST_STEPS) break;
      mark(index, 1);
      search([...chosen, index]);
      mark(index, -1);
      // Every cover with this set has been seen, so no later branch may use it.
      barred.add(index);
    }
    for (const index of choices) barred.delete(index);
  };
  search([]);
  return { covers: covers.length > 0 ? covers : [greedy], exact: steps <= MOST_STEPS };
}
