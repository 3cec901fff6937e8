import type { Ring } from '../../../mesh/mesh.js';
import { datesOf, DAY_MS, name, spanOf, spanParameters } from '../parameters.js';
import { readingRoute } from '../route.js';
import type { RingsAnswer, RingTimeline, Turn } from '../types.js';

const MOST_TURNS = 5000;

function ringTimeline(ring: string, planned: Ring | undefined, turns: Turn[]): RingTimeline {
  const named = turns.flatMap(({ host, member }) => (member === undefined ? host : [host, member]));
  return {
    name: ring,
    members: [...new Set([...(planned?.members ?? []), ...named.sort()])],
    periodMs: planned ? planned.period / 1e6 : null,
    parent: planned?.parent ?? turns.at(-1)?.parent ?? null,
    turns,
  };
}

export const ringsRoute = readingRoute(
  'rings',
  { ring: name, ...spanParameters },
  async (asked, { archive, mesh, nowMs }): Promise<RingsAnswer> => {
    const span = spanOf(asked, nowMs, { usualMs: DAY_MS / 24, longestMs: 31 * DAY_MS });
    const records = archive.records({ test: 'ring', task: asked.ring, ...datesOf(span) });
    let turns: Turn[] = [];
    let count = 0;
    for await (const { turn, source, start, end, status, error } of records) {
      if (!turn) continue;
      const times = { startMs: Date.parse(start), endMs: Date.parse(end) };
      turns.push({ ...turn, host: source.name, ...times, status, error: error?.message ?? null });
      if (++count % MOST_TURNS === 0) turns = turns.slice(-MOST_TURNS);
    }
    turns = turns.slice(-MOST_TURNS);
    const truncated = count > MOST_TURNS;
    const names = new Set([...(mesh?.rings.keys() ?? []), ...turns.map(({ ring }) => ring).sort()]);
    return {
      ...span,
      ...(truncated && { sinceMs: turns[0]?.startMs ?? span.sinceMs }),
      rings: [...names]
        .filter((ring) => ring === (asked.ring ?? ring))
        .map((ring) => {
          const own = turns.filter((turn) => turn.ring === ring);
          return ringTimeline(ring, mesh?.rings.get(ring), own);
        }),
      truncated,
    };
  },
);
