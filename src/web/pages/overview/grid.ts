import type { MeshHost, PathSummary } from '../../api/types.js';
import { urgencyOf } from './selection.js';

/** A sparse mesh of a thousand sites would otherwise make a million cells. */
const MOST_LINES = 120;

export interface Grid {
  sources: string[];
  destinations: string[];
  cells: (PathSummary | undefined)[][];
  /** The healthiest rows or columns were left out. */
  partial: boolean;
}

/** In the order of the hosts. */
export function gridOf(hosts: readonly MeshHost[], paths: readonly PathSummary[]): Grid {
  const linesAt = (end: 'source' | 'destination') => {
    const worst = new Map<string, number>();
    for (const path of paths) {
      worst.set(path[end], Math.max(worst.get(path[end]) ?? 0, urgencyOf(path)));
    }
    const kept = new Map([...worst].sort(([, a], [, b]) => b - a).slice(0, MOST_LINES));
    const names = hosts.map(({ name }) => name).filter((name) => kept.has(name));
    return { names, partial: kept.size < worst.size };
  };
  const [from, to] = [linesAt('source'), linesAt('destination')];
  const rows = new Map(from.names.map((name) => [name, new Map<string, PathSummary>()]));
  for (const path of paths) rows.get(path.source)?.set(path.destination, path);
  return {
    sources: from.names,
    destinations: to.names,
    cells: [...rows.values()].map((row) => to.names.map((name) => row.get(name))),
    partial: from.partial || to.partial,
  };
}
