import { csvLine } from '../../outputs/csv.js';
import { SPREAD_FIELDS } from '../../outputs/text-parts.js';
import { formatInstant } from '../../units/time.js';
import type { Series, StoredRollup } from '../archive.js';
import type { Resolution } from '../rollup/resolutions.js';
import {
  CLOCK_TROUBLES,
  figuresOf,
  PACKET_COUNTS,
  STATUSES,
  type RollupFigures,
} from '../rollup/rollup.js';

/** A rollup as `query --json` prints it. */
export interface RollupRow extends Series, RollupFigures {
  resolution: Resolution;
  start: string;
  end: string;
}

export function rollupRow(stored: StoredRollup, resolution: Resolution): RollupRow {
  const { source, destination, test, task } = stored;
  const [start, end] = [formatInstant(stored.start), formatInstant(stored.end)];
  return { resolution, start, end, source, destination, test, task, ...figuresOf(stored.rollup) };
}

type Column = readonly [name: string, read: (row: RollupRow) => string | number | null | undefined];

const RATES = ['throughput.sendBps', 'throughput.receiveBps', 'throughput.wireBps'];

/** Scripts count on the order: new ones go at the end. */
const COLUMNS: readonly Column[] = [
  ...(['resolution', 'start', 'end', 'source', 'destination', 'test', 'task'] as const).map(
    (key): Column => [key, (row) => row[key]],
  ),
  ...(['total', ...STATUSES, 'warned'] as const).map((key): Column => [
    `records.${key}`,
    (row) => row.records[key],
  ]),
  ...PACKET_COUNTS.map((key): Column => [`packets.${key}`, (row) => row.packets?.[key]]),
  ...(['delayNs', 'roundTripNs', 'queueingNs'] as const).flatMap((group) => [
    ...[...SPREAD_FIELDS, 'unsketched' as const].map((key): Column => [
      `${group}.${key}`,
      (row) => row[group]?.[key],
    ]),
    ...(['median', 'p95', 'p99'] as const).map((key): Column => [
      `${group}.errorNs.${key}`,
      (row) => row[group]?.errorNs[key],
    ]),
  ]),
  ...CLOCK_TROUBLES.map((key): Column => [`clock.${key}`, (row) => row.clock[key]]),
  ...RATES.flatMap((name) =>
    (['min', 'mean', 'max'] as const).map((key): Column => [
      `${name}.${key}`,
      (row) => row.figures[name]?.[key],
    ]),
  ),
  // Which other figures there are is known only at the end, so they share a cell, as JSON.
  [
    'figures',
    ({ figures }) => {
      const others = Object.entries(figures).filter(([name]) => !RATES.includes(name));
      return others.length > 0 ? JSON.stringify(Object.fromEntries(others)) : '';
    },
  ],
];

export function rollupCsv(row: RollupRow, first: boolean): string {
  const header = first ? csvLine(COLUMNS.map(([name]) => name)) : '';
  return header + csvLine(COLUMNS.map(([, read]) => read(row)));
}
