import { formatDuration } from '../../units/duration.js';
import type { Change } from '../change/changes.js';
import { groupBy, median } from '../change/statistics.js';
import { cluster, coincide, pointsIn, sharedPart, slackOf, startTogether } from './periods.js';
import type { Scene } from './scene.js';
import { changeIn, keyOf, reverseKeyOf, sizeOf } from './troubles.js';
import type { Incident, Judged, Trouble } from './troubles.js';

/** Two shifts are of one size if they differ by less than this share. */
const TOLERANCE = 0.3;

/** A round trip is timed by one clock, so only one-way delay shows an offset. */
function shiftOf(trouble: Trouble): Change | undefined {
  return trouble.series.test === 'delay' ? changeIn(trouble, 'delay', 'drift') : undefined;
}

const alike = (a: number, b: number): boolean =>
  Math.abs(a - b) <= TOLERANCE * Math.max(Math.abs(a), Math.abs(b));

/** A step has a moment, while the start of a drift is lost in the noise. */
function sameTime(a: Change | undefined, b: Change | undefined, untilMs: number): boolean {
  if (!a || a.figure !== b?.figure) return false;
  return a.figure === 'drift' ? sharedPart(a, b, untilMs) >= 0.5 : startTogether(a, b);
}

/** Whether the way back was measured then, and whether it moved as much the other way. */
export function mirrors(trouble: Trouble, { probes, troubles, untilMs }: Scene) {
  const [shift, back] = [shiftOf(trouble), reverseKeyOf(trouble.series)];
  const measured = (probes.get(back) ?? []).some(
    ({ series, points }) =>
      series.test === 'delay' && pointsIn(points, trouble).some(({ sent }) => sent > 0),
  );
  const opposite = (troubles.get(back) ?? []).map(shiftOf).some((other) => {
    return (
      shift && other && sameTime(shift, other, untilMs) && alike(sizeOf(shift), -sizeOf(other))
    );
  });
  return { measured, opposite };
}

/** What one direction alone shows of a clock, in words. */
export function ownClockSign(trouble: Trouble): string | undefined {
  const shift = shiftOf(trouble);
  if (!shift) return undefined;
  if (shift.after < 0 && (shift.before ?? 0) >= 0) return 'no delay can be negative';
  const slack = slackOf(shift);
  const upTo = trouble.points.filter(({ startMs }) => startMs <= shift.startMs + slack);
  const near = upTo.filter(({ endMs }) => endMs >= shift.startMs - slack);
  // A warning that was there before says nothing about this moment.
  const warnedBefore = (upTo.at(-near.length - 1)?.clockEvents ?? 0) > 0;
  if (!warnedBefore && near.some(({ clockEvents }) => clockEvents > 0)) {
    return 'the records report a clock event then';
  }
  const free = pointsIn(trouble.points, shift).some(({ unsynchronized }) => unsynchronized > 0);
  return shift.figure === 'drift' && free ? 'a clock is not synchronized' : undefined;
}

/** How far the host's clock went ahead, if it caused the shift. */
function aheadNs(trouble: Trouble, host: string): number {
  const shift = shiftOf(trouble);
  const { source, destination } = trouble.series;
  return (shift ? sizeOf(shift) : NaN) * (destination === host ? 1 : source === host ? -1 : NaN);
}

function movement(trouble: Trouble, ns: number, untilMs: number): string {
  const size = formatDuration(Math.abs(ns));
  if (shiftOf(trouble)?.figure !== 'drift') return `stepped ${size} ${ns > 0 ? 'ahead' : 'back'}`;
  const lastMs = trouble.endMs ?? trouble.points.at(-1)?.startMs ?? untilMs;
  const ppm = Number((Math.abs(ns) / (lastMs - trouble.startMs)).toPrecision(2));
  return `${ns > 0 ? 'gained' : 'lost'} ${size} at about ${ppm} ppm`;
}

/** Whether the host has another one-way path that stayed level, which clears its clock. */
function isSteady(host: string, trouble: Trouble, scene: Scene): boolean {
  return [...scene.probes.values()].flat().some(({ series, points }) => {
    if (series.test !== 'delay' || ![series.source, series.destination].includes(host))
      return false;
    const moved = scene.troubles.get(keyOf(series))?.some((other) => {
      return coincide(other, trouble, scene.untilMs);
    });
    const before = points.filter(({ endMs, minNs }) => endMs <= trouble.startMs && minNs !== null);
    return !moved && before.length > 0 && pointsIn(points, trouble).some((p) => p.minNs !== null);
  });
}

/** The host that the most of these troubles touch, and those troubles. */
function busiest(troubles: readonly Judged[]): [string, Judged[]] {
  const ends = troubles.flatMap((trouble) =>
    [trouble.series.destination, trouble.series.source].map((host) => ({ host, trouble })),
  );
  const [host, own] = [...groupBy(ends, (end) => end.host)].reduce((a, b) =>
    b[1].length > a[1].length ? b : a,
  );
  return [host, [...new Set(own.map(({ trouble }) => trouble))]];
}

function incidentOf(first: Judged, own: Judged[], busy: string, scene: Scene): Incident {
  const hosts = [...new Set(own.flatMap(({ series }) => [series.source, series.destination]))];
  const open = hosts.length > 2 ? [busy] : hosts.filter((host) => !isSteady(host, first, scene));
  const [host = busy] = open;
  const moved = movement(first, median(own.map((each) => aheadNs(each, host))), scene.untilMs);
  const notes = [`It is a clock, since ${first.because}.`];
  if (open.length === 1) {
    return { cause: 'clock', host, because: `the clock of ${host} ${moved}`, troubles: own, notes };
  }
  const other = hosts.find((each) => each !== host) ?? host;
  const because = `the clock of ${host} ${moved} against that of ${other}, and the data cannot tell which of the two is wrong`;
  return { cause: 'clock', because, troubles: own, notes };
}

/**
 * Gathers the clock troubles by host. An unexplained shift on another of the host's paths joins
 * them if it has the same time and size.
 */
export function clockIncidents(judged: readonly Judged[], scene: Scene): Incident[] {
  const together = (a: Trouble, b: Trouble) => sameTime(shiftOf(a), shiftOf(b), scene.untilMs);
  const unexplained = new Set(judged.filter((each) => each.cause === 'unknown' && shiftOf(each)));
  const incidents: Incident[] = [];
  const clocks = judged.filter(({ cause }) => cause === 'clock');
  for (const group of cluster(clocks, together)) {
    for (let left: Judged[] = group; left[0];) {
      const [host, own] = busiest(left);
      const first = own[0] ?? left[0];
      left = left.filter((each) => !own.includes(each));
      for (const other of unexplained) {
        if (!together(first, other) || !alike(aheadNs(first, host), aheadNs(other, host))) continue;
        own.push(other);
        unexplained.delete(other);
      }
      incidents.push(incidentOf(first, own, host, scene));
    }
  }
  return incidents;
}
