import type { Archive } from '../../archive/archive.js';
import { taskKeys } from '../../mesh/file/keys.js';
import type { Mesh } from '../../mesh/mesh.js';
import { coversSegment, openingsOf } from '../maintenance.js';
import { monthOf } from './month.js';
import { chainOf } from './pieces.js';
import { identityOf, selectLinks, type LinkFilter, type LinkIdentity } from './select.js';
import { openSource } from './sources.js';
import { tally, type Tally } from './tally.js';

/** Few enough rows for a page to wait for. */
const USUAL_EFFORT = 500_000;

export interface AvailabilityOptions extends LinkFilter {
  /** Whose midnight starts the month. UTC if absent. */
  timezone?: string | undefined;
  nowMs?: number | undefined;
  /** About how many rollups may be read, beyond one for each day, to place trouble exactly. */
  effort?: number | undefined;
}

export type LinkAvailability = LinkIdentity & Tally;

export interface Availability {
  /** As in 2026-03. */
  month: string;
  timezone: string;
  start: string;
  /** The month's end, or now while it is in progress. */
  end: string;
  inProgress: boolean;
  links: LinkAvailability[];
}

/** `month` is as in 2026-03, or `this` or `last`. */
export async function availability(
  archive: Archive,
  mesh: Mesh | undefined,
  month = 'this',
  options: AvailabilityOptions = {},
): Promise<Availability> {
  const { nowMs = Date.now(), effort = USUAL_EFFORT } = options;
  const timezone = taskKeys.timezone.kind.parse(options.timezone ?? 'UTC');
  const whole = monthOf(month, timezone, nowMs);
  const period = { startMs: whole.startMs, endMs: Math.min(whole.endMs, nowMs) };
  const source = await openSource(archive, mesh, nowMs);
  const links = selectLinks(mesh, source, options);
  const segments = links.flatMap((link) => link.segments);
  const found = await source.history(segments, period, effort);
  const histories = new Map(segments.map((segment, at) => [segment, found[at]]));
  const windows = (mesh?.maintenance ?? [])
    .map((window) => ({ window, openings: openingsOf(window, period.startMs, period.endMs) }))
    .filter(({ openings }) => openings.length > 0);

  const rows = links.map((link) => {
    const parts = link.segments.map((segment) => histories.get(segment));
    // A link is new until the last of its segments is watched.
    const firstMs = link.sinceMs ?? Math.max(...parts.map((part) => part?.firstMs ?? -Infinity));
    const openings = windows
      .filter(({ window }) => link.segments.some((each) => coversSegment(window, link.name, each)))
      .flatMap((each) => each.openings);
    const pieces = chainOf(parts.map((part) => part?.pieces ?? []));
    const monitored = { startMs: Math.max(period.startMs, firstMs), endMs: period.endMs };
    return { ...identityOf(link), ...tally(pieces, monitored, openings) };
  });
  return {
    month: whole.month,
    timezone,
    start: new Date(period.startMs).toISOString(),
    end: new Date(period.endMs).toISOString(),
    inProgress: nowMs < whole.endMs,
    links: rows,
  };
}
