import type { Archive } from '../../archive/archive.js';
import { ADMIN_STATES, type AdminState, type Link, type Segment } from '../../mesh/links.js';
import type { Mesh } from '../../mesh/mesh.js';
import { coversSegment, openingsOf } from '../maintenance.js';
import { identityOf, selectLinks, type LinkFilter, type LinkIdentity } from './select.js';
import { OPER_STATES, worstOf, type OperState, type Reading } from './source.js';
import { openSource } from './sources.js';

interface State {
  oper: OperState;
  admin: AdminState;
  /** When the evidence ended; for a link, the oldest of its known segments'. */
  at: string | null;
  /** Why it is not Up. */
  reason: string | null;
  /** What is unknown, so that the true state may be worse. */
  warnings: string[];
  /** The windows that are open. */
  maintenance: { window: string; reason: string | null; start: string; end: string }[];
}

export type SegmentState = State & Pick<Segment, 'name' | 'type' | 'domain' | 'ends'>;

export interface LinkState extends LinkIdentity, State {
  segments: SegmentState[];
}

const UNWATCHED: Reading = {
  oper: 'Unknown',
  atMs: null,
  reason: 'nothing measures it',
  warnings: [],
};

const iso = (ms: number): string => new Date(ms).toISOString();

function segmentState(
  segment: Segment,
  { oper, atMs, reason, warnings }: Reading,
  maintenance: State['maintenance'],
): SegmentState {
  const { name, type, domain, ends } = segment;
  const planned: AdminState[] = maintenance.length > 0 ? ['Maintenance'] : [];
  const admin = worstOf(ADMIN_STATES, [segment.admin, ...planned]);
  const at = atMs === null ? null : iso(atMs);
  return { name, type, domain, ends, oper, admin, at, reason, warnings, maintenance };
}

function stitched(link: Link, segments: SegmentState[]): LinkState {
  const all = <Key extends keyof State>(key: Key) => segments.map((segment) => segment[key]);
  const oper = worstOf(OPER_STATES, all('oper'));
  const about = ({ name }: SegmentState, text: string | null): string =>
    segments.length > 1 ? `${name}: ${text ?? ''}` : (text ?? '');
  const partOf = (at: number): string =>
    link.segments[at]?.source?.kind === 'interface' ? 'An end' : 'A direction';
  const worst = segments.filter((segment) => segment.oper === oper);
  const known = segments.filter((segment) => segment.oper !== 'Unknown');
  const windows = all('maintenance').flat();
  return {
    ...identityOf(link),
    oper,
    admin: worstOf(ADMIN_STATES, all('admin')),
    at: (known.length > 0 ? known : segments).flatMap(({ at }) => at ?? []).sort()[0] ?? null,
    reason: oper === 'Up' ? null : worst.map((each) => about(each, each.reason)).join('; '),
    warnings: segments.flatMap((segment, at) =>
      segment.oper === 'Unknown' && segments.length > 1
        ? [`Segment ${segment.name} is Unknown: ${segment.reason ?? ''}`]
        : segment.warnings.map((warning) => about(segment, `${partOf(at)} is Unknown: ${warning}`)),
    ),
    maintenance: [...new Map(windows.map((open) => [open.window, open])).values()],
    segments,
  };
}

/** The present state of the mesh's links, or without any, of every measured pair of hosts. */
export async function linkStates(
  archive: Archive,
  mesh?: Mesh,
  nowMs = Date.now(),
  filter: LinkFilter = {},
): Promise<LinkState[]> {
  const source = await openSource(archive, mesh, nowMs);
  const links = selectLinks(mesh, source, filter);
  const watched = links.flatMap(({ segments }) => segments).filter((segment) => segment.source);
  const found = await source.present(watched);
  const readings = new Map(watched.map((segment, at) => [segment, found[at]]));
  const open = (mesh?.maintenance ?? []).flatMap((window) =>
    openingsOf(window, nowMs, nowMs + 1).map(({ reason, startMs, endMs }) => ({
      window,
      shown: { window: window.name, reason, start: iso(startMs), end: iso(endMs) },
    })),
  );
  return links.map((link) =>
    stitched(
      link,
      link.segments.map((segment) =>
        segmentState(
          segment,
          readings.get(segment) ?? UNWATCHED,
          open
            .filter(({ window }) => coversSegment(window, link.name, segment))
            .map(({ shown }) => shown),
        ),
      ),
    ),
  );
}
