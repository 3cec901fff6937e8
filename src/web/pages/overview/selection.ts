import type { PathSummary } from '../../api/types.js';
import { count, plural } from '../parts/format.js';
import type { Tone } from '../parts/state.js';
import { toneOf } from './paths.js';

/** More lines than this hide each other. */
const MOST_ARROWS = 160;

/** From the least urgent to the most. */
const URGENCY: readonly Tone[] = ['excellent', 'planned', 'unknown', 'fair', 'poor', 'bad'];

export const urgencyOf = (path: PathSummary) => URGENCY.indexOf(toneOf(path));

/** Every path if they fit. Otherwise the most urgent states, as many whole ones as fit. */
export function chosen(paths: readonly PathSummary[]): { drawn: PathSummary[]; about: string } {
  const sorted = paths.toSorted((a, b) => urgencyOf(a) - urgencyOf(b));
  const leftOut = sorted.at(-MOST_ARROWS - 1);
  if (!leftOut) return { drawn: sorted, about: 'each direction apart' };
  const above = sorted.filter((path) => urgencyOf(path) > urgencyOf(leftOut));
  if (above.length > 0 || urgencyOf(leftOut) === 0) {
    const which = urgencyOf(leftOut) === 0 ? 'that are not excellent' : 'that are worst';
    return {
      drawn: above,
      about: `the ${count(above.length)} of ${count(paths.length)} paths ${which}`,
    };
  }
  const alike = sorted.filter((path) => urgencyOf(path) === urgencyOf(leftOut));
  const drawn = alike.filter((_, index) => index % Math.ceil(alike.length / MOST_ARROWS) === 0);
  return { drawn, about: `${drawn.length} of ${plural(alike.length, `${toneOf(leftOut)} path`)}` };
}

/** The trouble that more than half of the paths have at least, or the tone that all share. */
function sharedTone(paths: readonly PathSummary[]): Tone | null {
  const sorted = paths.map(urgencyOf).sort((a, b) => a - b);
  const tone = URGENCY[sorted[(sorted.length - 1) >> 1] ?? 0] ?? 'excellent';
  if (tone === 'excellent') return null;
  return tone === 'planned' || tone === 'unknown'
    ? sorted[0] === sorted.at(-1)
      ? tone
      : null
    : tone;
}

/**
 * Each site with a path. It has a tone only if its paths out, or its paths in, share one: so a
 * sick site stands out, and its peers do not.
 */
export function siteTones(paths: readonly PathSummary[]): Map<string, Tone | null> {
  const sites = new Map<string, Record<'source' | 'destination', PathSummary[]>>();
  for (const path of paths) {
    for (const end of ['source', 'destination'] as const) {
      const site = sites.get(path[end]) ?? { source: [], destination: [] };
      site[end].push(path);
      sites.set(path[end], site);
    }
  }
  return new Map(
    [...sites].map(([name, { source, destination }]) => {
      const tones = [sharedTone(source), sharedTone(destination)];
      return [name, URGENCY.findLast((tone) => tones.includes(tone)) ?? null];
    }),
  );
}
