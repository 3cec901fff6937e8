/** What spellings of one key share: `group-size`, `groupSize` and `GROUP_SIZE`. */
export function fold(key: string): string {
  return key.toLowerCase().replace(/[-_\s]/g, '');
}

/** Edits between two words, where swapping two neighbours is one. */
function distance(one: string, other: string): number {
  const width = other.length + 1;
  const edits = new Uint16Array((one.length + 1) * width);
  const at = (i: number, j: number): number => edits[i * width + j] ?? 0;
  for (let i = 0; i <= one.length; i++) {
    for (let j = 0; j < width; j++) {
      const swapped = i > 1 && j > 1 && one[i - 1] === other[j - 2] && one[i - 2] === other[j - 1];
      edits[i * width + j] =
        i === 0 || j === 0
          ? i + j
          : Math.min(
              at(i - 1, j) + 1,
              at(i, j - 1) + 1,
              at(i - 1, j - 1) + Number(one[i - 1] !== other[j - 1]),
              swapped ? at(i - 2, j - 2) + 1 : Infinity,
            );
    }
  }
  return at(one.length, other.length);
}

export function nearest(typed: string, known: Iterable<string>): string | undefined {
  const word = fold(typed.slice(0, 64));
  let best: string | undefined;
  let least = Math.max(1, Math.floor(word.length / 3)) + 1;
  for (const candidate of known) {
    const folded = fold(candidate);
    const begun = word.length > 2 && (folded.startsWith(word) || word.startsWith(folded));
    const edits = Math.min(distance(word, folded), begun ? 1.5 : Infinity);
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

const MOST_LISTED = 40;

/** A sentence with the nearest right word, or with all of them if none is near. */
export function suggestion(typed: string, known: Iterable<string>): string {
  const words = [...known];
  const near = nearest(typed, words);
  if (near !== undefined) return `Did you mean "${near}"?`;
  if (words.length === 0) return 'The file defines none.';
  return `Known: ${words.slice(0, MOST_LISTED).join(', ')}${words.length > MOST_LISTED ? ', …' : '.'}`;
}
