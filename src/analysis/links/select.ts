import { quote, usageError } from '../../errors.js';
import { suggestion } from '../../mesh/file/nearest.js';
import type { Link } from '../../mesh/links.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { StateSource } from './source.js';

export interface LinkFilter {
  /** Only the link with this name or global name. */
  link?: string | undefined;
  /** Only links that have this host at an end of a segment. */
  host?: string | undefined;
}

const same = (one: string | null, other: string): boolean =>
  one?.toLowerCase() === other.toLowerCase();

export function selectLinks(
  mesh: Mesh | undefined,
  source: StateSource,
  { link, host }: LinkFilter,
): Link[] {
  const all = mesh?.links ? [...mesh.links.values()] : source.discover();
  const named =
    link === undefined
      ? all
      : all.filter(({ name, globalName }) => same(name, link) || same(globalName, link));
  if (link !== undefined && named.length === 0) {
    const names = all.map(({ name }) => name);
    throw usageError(`There is no link ${quote(link)}. ${suggestion(link, names)}`);
  }
  if (host === undefined) return named;
  return named.filter(({ segments }) =>
    segments.some(({ ends }) => ends.some((end) => same(end.host, host))),
  );
}

export interface LinkIdentity {
  link: string;
  globalName: string;
  /** The names of its two end points. */
  ends: string[];
  domains: string[];
}

export function identityOf({ name, globalName, segments }: Link): LinkIdentity {
  return {
    link: name,
    globalName,
    ends: [segments[0]?.ends[0], segments.at(-1)?.ends[1]].flatMap((end) => end?.name ?? []),
    domains: [...new Set(segments.flatMap(({ domain }) => domain ?? []))],
  };
}
