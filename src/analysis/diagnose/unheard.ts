import type { SeriesPoints } from '../../archive/archive.js';
import { maintenanceOf } from '../maintenance.js';
import type { Finding } from './finding.js';
import type { Setting } from './findings.js';
import { timeText } from './words.js';

/** The hosts that the mesh file gives a continuous test, and that are in no record while others are. */
export function unheardHosts(all: readonly SeriesPoints[], { mesh, sinceMs }: Setting): Finding[] {
  const heard = new Set(all.flatMap(({ series }) => [series.source, series.destination]));
  const running = new Set(all.map(({ series }) => series.task));
  const expected = [...(mesh?.tasks.values() ?? [])]
    .filter(({ name, when }) => when.kind === 'continuous' && running.has(name))
    .flatMap(({ paths }) => paths.flatMap(({ from, to }) => [from, to ?? from]));
  return [...new Set(expected)]
    .filter((host) => !heard.has(host))
    .map((host) => ({
      sentence:
        `Since ${timeText(sinceMs, 0)} or earlier there is no record from or to ${host}: ` +
        `the measuring host ${host} is down, cut off or was never started.`,
      cause: 'host',
      startMs: sinceMs,
      began: false,
      endMs: null,
      precisionMs: 0,
      direction: 'both',
      host,
      paths: [],
      location: null,
      notes: [],
      maintenance: maintenanceOf(mesh, { host }, sinceMs, sinceMs + 1)[0]?.window ?? null,
      earlier: [],
      repeated: false,
    }));
}
