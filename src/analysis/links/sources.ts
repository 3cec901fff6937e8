import type { Archive } from '../../archive/archive.js';
import type { Segment } from '../../mesh/links.js';
import type { Mesh } from '../../mesh/mesh.js';
import { InterfaceSource } from './interfaces/source.js';
import { PathSource } from './paths/source.js';
import type { StateSource } from './source.js';

/** One source for all segments, which hands each to the source of its kind. */
export async function openSource(
  archive: Archive,
  mesh: Mesh | undefined,
  nowMs: number,
): Promise<StateSource> {
  const sources = {
    path: await PathSource.open(archive, mesh, nowMs),
    interface: new InterfaceSource(archive, mesh, nowMs),
  };
  async function share<Answer>(
    segments: readonly Segment[],
    ask: (source: StateSource, own: Segment[]) => Promise<Answer[]>,
  ): Promise<Answer[]> {
    const answers = new Map<Segment | undefined, Answer>();
    for (const [kind, source] of Object.entries(sources)) {
      const own = segments.filter((segment) => (segment.source?.kind ?? 'path') === kind);
      for (const [at, answer] of (await ask(source, own)).entries()) answers.set(own[at], answer);
    }
    return segments.map((segment) => answers.get(segment) as Answer);
  }
  return {
    discover: () => Object.values(sources).flatMap((source) => source.discover()),
    present: (segments) => share(segments, (source, own) => source.present(own)),
    history: (segments, period, effort) =>
      share(segments, (source, own) => source.history(own, period, effort)),
  };
}
