import { groupBy } from '../change/statistics.js';
import { smallestCovers } from './cover.js';
import type { Location, Suspect } from './finding.js';
import type { Step } from './topology.js';

export interface Localization {
  /** Sick paths that share no suspect link are apart. `sick` holds indexes into the argument. */
  parts: { sick: number[]; location: Location }[];
  /** The sick paths whose every link also carries a healthy path. */
  unexplained: number[];
}

/** Joins the sick paths that share a suspect. */
function componentsOf(suspects: readonly (readonly number[])[]): number[][] {
  const parent = new Map<number, number>();
  const rootOf = (path: number): number => {
    let root = path;
    while (parent.has(root)) root = parent.get(root) ?? root;
    if (root !== path) parent.set(path, root);
    return root;
  };
  for (const [first = 0, ...others] of suspects) {
    for (const other of others) {
      if (rootOf(other) !== rootOf(first)) parent.set(rootOf(other), rootOf(first));
    }
  }
  return [...groupBy(new Set(suspects.flat()), (path) => String(rootOf(path))).values()];
}

/**
 * Boolean tomography: a path is sick if any of its links is, so a healthy path clears them all.
 * The sick paths of each of `bonds` stay in one part, even without a link in common.
 */
export function localize(
  sick: readonly (readonly Step[])[],
  healthy: readonly (readonly Step[])[],
  bonds: readonly (readonly number[])[] = [],
): Localization {
  const cleared = new Set<string>();
  for (const steps of healthy) for (const { id, sure } of steps) if (sure) cleared.add(id);
  const links = new Map<string, { step: Step; paths: number[] }>();
  sick.forEach((steps, path) => {
    for (const step of steps.filter(({ id }) => !cleared.has(id))) {
      const link = links.get(step.id) ?? { step, paths: [] };
      links.set(step.id, link);
      // One router shows a different address to each side that a path enters it from.
      if (link.step.from !== step.from) link.step = { ...step, from: null };
      if (link.paths.at(-1) !== path) link.paths.push(path);
    }
  });
  const groups = [...groupBy(links.values(), ({ paths }) => paths.join()).values()].map((same) => ({
    paths: same[0]?.paths ?? [],
    links: [
      ...new Map(same.map(({ step: { id, from, to } }) => [to ?? id, { from, to }])).values(),
    ],
  }));

  const explained = new Set(groups.flatMap(({ paths }) => paths));
  const joined = [
    ...groups.map(({ paths }) => paths),
    ...bonds.map((bond) => bond.filter((path) => explained.has(path))),
  ];
  const parts = componentsOf(joined).map((paths) => {
    const place = new Map(paths.map((path, at) => [path, at]));
    const own = groups.filter((group) => place.has(group.paths[0] ?? -1));
    const sets = own.map((group) => group.paths.map((path) => place.get(path) ?? 0));
    const { covers, exact } = smallestCovers(sets, paths.length);
    const [suspects = [], ...ties] = covers.map((cover) =>
      cover
        .map((at): Suspect => ({ links: own[at]?.links ?? [], explains: sets[at]?.length ?? 0 }))
        .sort((a, b) => b.explains - a.explains),
    );
    return { sick: paths, location: { suspects, ties, exact, healthyPaths: healthy.length } };
  });
  return { parts, unexplained: [...sick.keys()].filter((path) => !explained.has(path)) };
}
