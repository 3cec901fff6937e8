import type { Route } from './routes.js';

/** A detour and its return are two switches. This many at one hop are taken for load balancing. */
const LEAST_SWITCHES = 4;

/** Routes `from` to `to`, in which one hop keeps returning to addresses that it had before. */
interface Stretch {
  from: number;
  to: number;
  switches: number;
  addresses: Set<string>;
}

function stretchesOf(column: readonly (string | null)[]): Stretch[] {
  const lastSeen = new Map(column.map((address, index) => [address, index]));
  const stretches: Stretch[] = [];
  let previous: string | undefined;
  column.forEach((address, index) => {
    if (address === null) return;
    let stretch = stretches.at(-1);
    if (!stretch || index > stretch.to) {
      stretch = { from: index, to: index, switches: 0, addresses: new Set() };
      stretches.push(stretch);
    } else if (address !== previous) stretch.switches++;
    stretch.to = Math.max(stretch.to, lastSeen.get(address) ?? index);
    stretch.addresses.add(address);
    previous = address;
  });
  return stretches;
}

/**
 * For each of a series' routes, the positions at which routers take turns, with their addresses.
 * Routes that share a stretch of turns share the same array.
 */
export function balancedHops(routes: readonly Route[]): Map<number, string[]>[] {
  const found = routes.map(() => new Map<number, string[]>());
  if (routes.length <= LEAST_SWITCHES) return found;
  const longest = routes.reduce((most, { routers }) => Math.max(most, routers.length), 0);
  for (let at = 0; at < longest; at++) {
    for (const stretch of stretchesOf(routes.map(({ routers }) => routers[at] ?? null))) {
      if (stretch.switches < LEAST_SWITCHES) continue;
      const addresses = [...stretch.addresses];
      for (const turns of found.slice(stretch.from, stretch.to + 1)) turns.set(at, addresses);
    }
  }
  return found;
}
