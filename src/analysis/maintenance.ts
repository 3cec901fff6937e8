import { Cron } from 'croner';
import { pairKey, segmentKey, type MaintenanceWindow, type Segment } from '../mesh/links.js';
import type { Mesh } from '../mesh/mesh.js';
import { hostOfEnd } from '../record/interfaces.js';
import { firstShowing } from '../units/zone.js';

const DAY_MS = 86_400_000;
const MOST_REMEMBERED_DAYS = 800;

/** A path (`source` and `destination`), a host or a link. It is covered if any part of it is. */
export interface Subject {
  source?: string | undefined;
  destination?: string | undefined;
  host?: string | undefined;
  link?: string | undefined;
}

/** One opening of a window. It includes its start and not its end. */
export interface Opening {
  window: string;
  reason: string | null;
  startMs: number;
  endMs: number;
}

type Repeat = NonNullable<MaintenanceWindow['repeat']>;
type Planned = Pick<Mesh, 'links' | 'maintenance'> | undefined;

/** Thousands of paths ask about the same few days. */
const remembered = new WeakMap<Repeat, Map<number, number[]>>();

/** The starts on one day of the zone's calendar. Cron runs on wall time, free of clock changes. */
function startsOn(repeat: Repeat, day: number): number[] {
  const days = remembered.get(repeat) ?? new Map<number, number[]>();
  remembered.set(repeat, days);
  const known = days.get(day);
  if (known) return known;
  const cron = new Cron(repeat.cron, { utcOffset: 0 });
  const starts: number[] = [];
  let next = cron.nextRun(new Date(day * DAY_MS - 1000));
  for (; next && next.getTime() < (day + 1) * DAY_MS; next = cron.nextRun(next)) {
    starts.push(firstShowing(next.getTime(), repeat.timezone));
  }
  if (days.size >= MOST_REMEMBERED_DAYS) days.clear();
  days.set(day, starts);
  return starts;
}

/** Those that overlap the time, uncut. */
export function openingsOf(window: MaintenanceWindow, fromMs: number, toMs: number): Opening[] {
  const { name, reason, startMs, endMs, repeat } = window;
  const openings: Opening[] = [];
  if (repeat) {
    // No zone is a whole day from UTC.
    const first = Math.floor((fromMs - repeat.durationMs) / DAY_MS) - 1;
    for (let day = first; day <= toMs / DAY_MS + 1; day++) {
      for (const at of startsOn(repeat, day)) {
        if (at < startMs || at >= endMs) continue;
        openings.push({ window: name, reason, startMs: at, endMs: at + repeat.durationMs });
      }
    }
  } else openings.push({ window: name, reason, startMs, endMs });
  return openings.filter((each) => each.startMs < toMs && each.endMs > fromMs);
}

function coversPath({ scope }: MaintenanceWindow, one?: string, other?: string): boolean {
  if (!scope || [one, other].some((name) => name !== undefined && scope.hosts.has(name))) {
    return true;
  }
  return one !== undefined && other !== undefined && scope.pairs.has(pairKey(one, other));
}

export function coversSegment(window: MaintenanceWindow, link: string, segment: Segment): boolean {
  const [one, other] = segment.ends.map(({ host }) => host ?? undefined);
  const polled = segment.source?.kind === 'interface' ? segment.source.ends : [];
  return (
    coversPath(window, one, other) ||
    polled.some((end) => coversPath(window, end, hostOfEnd(end))) ||
    window.scope?.segments.has(segmentKey(link, segment.name)) === true
  );
}

/** The openings that cover the subject and overlap the time, oldest first. */
export function maintenanceOf(
  mesh: Planned,
  { source, destination, host, link }: Subject,
  fromMs: number,
  toMs: number,
): Opening[] {
  const named = link === undefined ? undefined : mesh?.links?.get(link);
  return (mesh?.maintenance ?? [])
    .filter(
      (window) =>
        coversPath(window, source, destination) ||
        coversPath(window, source, destination && hostOfEnd(destination)) ||
        coversPath(window, host) ||
        named?.segments.some((segment) => coversSegment(window, named.name, segment)),
    )
    .flatMap((window) => openingsOf(window, fromMs, toMs))
    .sort((a, b) => a.startMs - b.startMs);
}

export function inMaintenance(mesh: Planned, subject: Subject, atMs: number): boolean {
  return maintenanceOf(mesh, subject, atMs, atMs + 1).length > 0;
}
