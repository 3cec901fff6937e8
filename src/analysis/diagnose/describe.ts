import type { Series } from '../../archive/archive.js';
import { RESOLUTIONS } from '../../archive/rollup/resolutions.js';
import type { Mesh } from '../../mesh/mesh.js';
import { formatDuration } from '../../units/duration.js';
import { maintenanceOf } from '../maintenance.js';
import type { Finding, Location, Period, SickPath } from './finding.js';
import { coincide, pointsIn, sharedPart, spanOf } from './periods.js';
import type { Draft } from './recurrence.js';
import type { Scene } from './scene.js';
import { isChange, keyOf, reverseKeyOf, sizeOf, type Incident, type Trouble } from './troubles.js';
import { suspectsText } from './words.js';

/** Loss before delay before throughput, and then by size. */
function severity({ symptoms: [lead] }: Trouble): number {
  if (!lead) return -Infinity;
  if (!isChange(lead)) return lead.figure === 'failing' ? 4 : 3;
  const size = Math.abs(sizeOf(lead));
  if (lead.unit === 'ratio') return 1 + size;
  return lead.unit === 'ns' ? size / (size + 1e9) : -1 / (1 + size);
}

function directionOf(troubles: readonly Trouble[], scene: Scene): Finding['direction'] {
  const oneWay = troubles.filter(({ series }) => series.test !== 'rtt');
  if (oneWay.length === 0) return 'round-trip';
  const keys = new Set(oneWay.map(({ series }) => keyOf(series)));
  const backs = oneWay.map((trouble) => {
    const back = reverseKeyOf(trouble.series);
    // Other hops are no harm that the way back could share.
    const suffers = (other: Trouble) =>
      trouble.symptoms.length > 0 &&
      other.series.test !== 'rtt' &&
      coincide(other, trouble, scene.untilMs);
    if (keys.has(back) || scene.troubles.get(back)?.some(suffers)) return 'both';
    const measured = scene.probes.get(back)?.some(({ series, points }) => {
      return series.test === 'delay' && pointsIn(points, trouble).some(({ sent }) => sent > 0);
    });
    // Steady delay on the way back says nothing of its route or its throughput.
    const comparable = ['delay', 'trace'].includes(trouble.series.test) && trouble.symptoms[0];
    return measured && comparable ? 'one-way' : 'unknown';
  });
  return backs.includes('both') ? 'both' : backs.includes('one-way') ? 'one-way' : 'unknown';
}

function locationNotes({ suspects, ties, exact, healthyPaths }: Location): string[] {
  const links = suspects.flatMap((suspect) => suspect.links);
  return [
    ...ties.map((tie) => `Just as good an explanation: ${suspectsText(tie)}.`),
    !exact && 'The search was cut short, so fewer or other links may explain it.',
    healthyPaths === 0 && 'No healthy path shares a link with the sick ones, so none was cleared.',
    links.some(({ to }) => to === null) &&
      'Some hops were silent or not traced. Several paths may share a link there unseen.',
  ].filter((note) => note !== false);
}

function evidenceNotes(troubles: readonly Trouble[]): string[] {
  const error = troubles.find(({ evidence }) => evidence?.error)?.evidence?.error;
  const late = troubles.find(({ evidence }) => evidence?.lateNs && !evidence.userStamps);
  const lateText = formatDuration(late?.evidence?.lateNs ?? 0);
  return [
    ...(error ? [`A test said: ${error}`] : []),
    ...(late
      ? [
          `${late.series.source} also sent ${lateText} late, which kernel stamps keep out of the delay.`,
        ]
      : []),
  ];
}

/** The mesh's own throughput tests fill queues too. Only single records show when one ran. */
function loadNotes(troubles: readonly Trouble[], period: Period, scene: Scene): string[] {
  const hosts = new Set(troubles.flatMap(({ series }) => [series.source, series.destination]));
  const load = scene.measurements.find(
    ({ series, points }) =>
      (hosts.has(series.source) || hosts.has(series.destination)) &&
      ['udp', 'tcp'].includes(series.test) &&
      points.some(
        (point) =>
          point.measured === 1 &&
          point.endMs - point.startMs < RESOLUTIONS['5m'] &&
          sharedPart({ ...period, ...point }, period, scene.untilMs) >= 0.5,
      ),
  );
  if (!load) return [];
  const { test, source, destination } = load.series;
  return [`A ${test} test from ${source} to ${destination} ran then, and may be the load.`];
}

function sickPathOf({ series, symptoms, route }: Trouble): SickPath {
  if (!route) return { ...series, symptoms, route: null };
  const { atMs, before, after, removed, added } = route;
  return { ...series, symptoms, route: { atMs, before, after, removed, added } };
}

/** The sentence speaks of the worst of the paths that were `asked` about. */
export function describe(
  incident: Incident,
  scene: Scene,
  { asked, mesh }: { asked: (series: Series) => boolean; mesh: Mesh | undefined },
): Draft {
  const { cause, because, host = null, location = null, notes = [] } = incident;
  const troubles = incident.troubles.toSorted(
    (a, b) => Number(asked(b.series)) - Number(asked(a.series)) || severity(b) - severity(a) || 0,
  );
  // A trace only shows a change at its next turn, so the figures know the time better.
  const timed = troubles.filter(({ symptoms }) => symptoms.length > 0);
  const period = spanOf(timed.length > 0 ? timed : troubles);
  const windows = troubles.map(({ series, startMs }) => {
    const subject = host !== null && cause === 'host' ? { host } : series;
    return maintenanceOf(mesh, subject, startMs, startMs + period.precisionMs + 1)[0]?.window;
  });
  const facts = {
    cause,
    ...period,
    direction: directionOf(troubles, scene),
    host,
    paths: troubles.map(sickPathOf),
    location,
    notes: [
      ...notes,
      ...(location ? locationNotes(location) : []),
      ...evidenceNotes(troubles),
      ...(cause === 'congestion' ? loadNotes(troubles, period, scene) : []),
    ],
    maintenance: windows.includes(undefined) ? null : (windows[0] ?? null),
  };
  return { facts, because };
}
