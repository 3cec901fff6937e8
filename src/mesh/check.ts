import { isUsageError } from '../errors.js';
import { readKey } from '../link/key.js';
import { checkRings, describeRing, type RingReport } from '../ring/check.js';
import { formatRate } from '../units/rate.js';
import { formatSize } from '../units/size.js';
import { loadsOf, type Load } from './load.js';
import type { Mesh } from './mesh.js';

export interface MeshReport {
  file: string;
  ok: true;
  tasks: number;
  paths: number;
  hosts: (Load & { name: string; agent: boolean })[];
  /** Of all hosts together; null without a collector. */
  collectorBytesPerDay: number | null;
  rings: RingReport[];
  warnings: string[];
}

function warningsOf(mesh: Mesh): string[] {
  const { keyFile, collectors, tasks, rings } = mesh;
  const warnings = [...(mesh.warnings ?? [])];
  if (tasks.size + rings.size === 0) warnings.push('The mesh has no tasks.');
  if (keyFile === undefined && collectors.length > 0) {
    warnings.push('A collector needs "key". Make one with `pathgauge keygen`.');
  }
  try {
    if (keyFile !== undefined) readKey(keyFile, (warning) => warnings.push(warning));
  } catch (error) {
    if (!isUsageError(error)) throw error;
    warnings.push(error.message);
  }
  return warnings;
}

export function reportOf(mesh: Mesh): MeshReport {
  const hosts = [...loadsOf(mesh)].map(([name, load]) => ({
    name,
    agent: mesh.hosts.get(name)?.agent ?? false,
    ...load,
  }));
  const delivered = hosts.reduce((sum, host) => sum + host.bytesPerDay - host.packetBytesPerDay, 0);
  const { rings, warnings } = checkRings(mesh);
  return {
    file: mesh.path,
    ok: true,
    tasks: mesh.tasks.size,
    paths: [...mesh.tasks.values()].reduce((sum, { paths }) => sum + paths.length, 0),
    hosts,
    collectorBytesPerDay: mesh.collectors.length > 0 ? delivered : null,
    rings,
    warnings: [...warningsOf(mesh), ...warnings],
  };
}

const figure = (value: number): string =>
  String(value < 100 ? Number(value.toPrecision(3)) : Math.round(value));
const counted = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

export function describeReport(report: MeshReport): string {
  const { tasks, paths, hosts, rings, collectorBytesPerDay } = report;
  const heading = ['host', 'packets/s', 'bit/s', 'sessions', 'records/day', 'disk/day'];
  const rows = [
    heading,
    ...hosts.map((host) => {
      const more = host.unlimited.length > 0 ? '> ' : '';
      return [
        host.name,
        more + figure(host.packetsPerSecond),
        more + formatRate(host.bitsPerSecond),
        String(host.sessions),
        ...(host.agent ? [figure(host.recordsPerDay), formatSize(host.bytesPerDay)] : ['-', '-']),
      ];
    }),
  ];
  const widths = heading.map((_, column) =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0)),
  );
  const unlimited = [...new Set(hosts.flatMap((host) => host.unlimited))];
  return [
    `The file is good: ${counted(hosts.length, 'host')}, ${counted(tasks, 'task')}, ${counted(paths, 'path')}.`,
    '',
    ...rows.map((row) =>
      row
        .map((cell, column) => cell[column ? 'padStart' : 'padEnd'](widths[column] ?? 0))
        .join('  '),
    ),
    '',
    'Rates are means over time, sent and received together, with IP headers.',
    ...(unlimited.length > 0
      ? [`Not counted, since only the link limits them: ${unlimited.join(', ')}.`]
      : []),
    ...(collectorBytesPerDay === null
      ? []
      : [`The collector stores about ${formatSize(collectorBytesPerDay)} a day.`]),
    ...(rings.length > 0 ? ['', ...rings.map(describeRing)] : []),
    '',
  ].join('\n');
}
