export interface Hop {
  number: number;
  /** Null if it was silent. */
  address: string | null;
  differs: boolean;
}

type Hops = readonly (string | null)[];

/** For each two places, how many addresses the rests of the lists have in common, in order. */
function commonCounts(left: Hops, right: Hops): (i: number, j: number) => number {
  const width = right.length + 1;
  const counts = new Uint16Array((left.length + 1) * width);
  const at = (i: number, j: number) => counts[i * width + j] ?? 0;
  for (let i = left.length - 1; i >= 0; i--) {
    for (let j = right.length - 1; j >= 0; j--) {
      const same = left[i] !== null && left[i] === right[j];
      counts[i * width + j] = same ? at(i + 1, j + 1) + 1 : Math.max(at(i + 1, j), at(i, j + 1));
    }
  }
  return at;
}

/**
 * Sets shared routers side by side, so that one more hop does not mark all that follow. A silent
 * hop may be the router beside it, so that neither differs.
 */
export function hopRows(left: Hops, right: Hops): [Hop | undefined, Hop | undefined][] {
  const common = commonCounts(left, right);
  const rows: [Hop | undefined, Hop | undefined][] = [];
  for (let [i, j] = [0, 0]; i < left.length || j < right.length;) {
    const [one, other] = [left[i], right[j]];
    const both = one !== undefined && other !== undefined;
    const paired = both && (one === other || common(i + 1, j + 1) === common(i, j));
    const leftOnly = other === undefined || (both && common(i + 1, j) >= common(i, j + 1));
    const differs = !paired || (one !== other && one !== null && other !== null);
    rows.push([
      paired || leftOnly ? { number: ++i, address: one ?? null, differs } : undefined,
      paired || !leftOnly ? { number: ++j, address: other ?? null, differs } : undefined,
    ]);
  }
  return rows;
}
