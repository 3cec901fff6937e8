/**
 * A stretch of a timeline, with shares of it: down ≤ impaired ≤ known ≤ 1. Impaired is Degraded or
 * Down. Shares between 0 and 1 come from a rollup, which tells how long but not when.
 * A timeline's pieces are in order and never overlap. What lies between them is unknown.
 */
export interface Piece {
  startMs: number;
  endMs: number;
  known: number;
  impaired: number;
  down: number;
}

export type Shares = Pick<Piece, 'known' | 'impaired' | 'down'>;

export const UNKNOWN: Shares = { known: 0, impaired: 0, down: 0 };

export const isExact = ({ known, impaired, down }: Shares): boolean =>
  [known, impaired, down].every(Number.isInteger);

/** Adds to a timeline's end. Equal neighbours become one piece. */
export function append(pieces: Piece[], startMs: number, endMs: number, shares: Shares): void {
  const { known, impaired, down } = shares;
  const last = pieces.at(-1);
  const from = Math.max(startMs, last?.endMs ?? startMs);
  if (endMs <= from || known === 0) return;
  const same = last?.known === known && last.impaired === impaired && last.down === down;
  if (same && last.endMs === from) last.endMs = endMs;
  else pieces.push({ startMs: from, endMs, known, impaired, down });
}

function combine(one: Piece[], other: Piece[], pickKnown: typeof Math.max): Piece[] {
  const pieces: Piece[] = [];
  for (let left = 0, right = 0, at = -Infinity; left < one.length || right < other.length;) {
    const [a, b] = [one[left], other[right]];
    const edge = (piece?: Piece): number =>
      piece ? (piece.startMs > at ? piece.startMs : piece.endMs) : Infinity;
    const sharesOf = (piece?: Piece): Shares => (piece && piece.startMs <= at ? piece : UNKNOWN);
    const [x, y, next] = [sharesOf(a), sharesOf(b), Math.min(edge(a), edge(b))];
    // Trouble inside one rollup is taken to coincide, as it does when a link is cut.
    const down = Math.max(x.down, y.down);
    const known = Math.max(down, pickKnown(x.known, y.known));
    const impaired = Math.min(known, Math.max(x.impaired, y.impaired));
    append(pieces, at, next, { known, impaired, down });
    at = next;
    if (a?.endMs === at) left++;
    if (b?.endMs === at) right++;
  }
  return pieces;
}

/** Several views of one thing: any of them makes its state known. */
export function eitherOf([first = [], ...others]: readonly Piece[][]): Piece[] {
  return others.reduce((all, next) => combine(all, next, Math.max), first);
}

/** Parts in series: one that is Down settles it, and otherwise all must be known. */
export function chainOf([first = [], ...others]: readonly Piece[][]): Piece[] {
  return others.reduce((all, next) => combine(all, next, Math.min), first);
}
