import { createHash } from 'node:crypto';
import type { Archive, Series } from '../../archive.js';

type Pair = Pick<Series, 'source' | 'destination'>;

const TOPIC = 'snmp-rows';
const HIGHEST_INDEX = 2 ** 31 - 1;

/**
 * Row indexes that never pass to another path. A hash of the names makes collectors agree without
 * a word, and the archive remembers who came first where two hashes meet.
 */
export async function withIndexes<Path extends Pair>(
  archive: Pick<Archive, 'notes' | 'keepNotes'>,
  paths: readonly Path[],
): Promise<[index: number, path: Path][]> {
  const known = await archive.notes(TOPIC);
  const taken = new Set([...known.values()].map(Number));
  const fresh = new Map<string, string>();
  const rows = paths.map((path): [number, Path] => {
    const names = JSON.stringify([path.source, path.destination]);
    const digest = createHash('sha256').update(names).digest();
    const key = digest.toString('base64url');
    if (known.has(key)) return [Number(known.get(key)), path];
    let index = 1 + (digest.readUInt32BE() % HIGHEST_INDEX);
    while (taken.has(index)) index = 1 + (index % HIGHEST_INDEX);
    taken.add(index);
    fresh.set(key, String(index));
    return [index, path];
  });
  if (fresh.size > 0) await archive.keepNotes(TOPIC, fresh);
  return rows.sort(([a], [b]) => a - b);
}
