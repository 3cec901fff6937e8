import { hostname } from 'node:os';
import snmp, { type Varbind } from 'net-snmp';
import { OIDS } from '../../../alarms/actions/oids.js';
import { cut } from '../../../alarms/actions/trap.js';
import type { PathState } from '../../../analysis/states.js';
import { printableLine } from '../../../outputs/printable.js';
import type { View } from './view.js';

type Cell = Pick<Varbind, 'type' | 'value'> | undefined;

const { Gauge, Integer, OctetString, OID, TimeTicks } = snmp.ObjectType;
const SYSTEM = '1.3.6.1.2.1.1';
const STATES = ['unknown', 'excellent', 'fair', 'poor', 'bad'];

const text = (value: string | null): Cell => ({
  type: OctetString,
  value: cut(printableLine(value ?? ''), 255),
});
const flag = (value: boolean): Cell => ({ type: Integer, value: value ? 1 : 2 });
const gauge = (value: number | null): Cell =>
  value !== null && value >= 0 && value < 2 ** 32
    ? { type: Gauge, value: Math.ceil(value) }
    : undefined;
const microseconds = (ns: number | null): Cell =>
  ns !== null && Math.abs(ns / 1e3) < 2 ** 31 - 1
    ? { type: Integer, value: Math.round(ns / 1e3) + 0 }
    : undefined;

/** Those of pgPathEntry, in the MIB's order. The index is column 1, and cannot be read. */
const COLUMNS: ((path: PathState) => Cell)[] = [
  ({ source }) => text(source),
  ({ destination }) => text(destination),
  ({ state }) => ({ type: Integer, value: 1 + STATES.indexOf(state) }),
  // In ASCII, since a manager without the MIB shows any other text as hexadecimal.
  ({ reason }) => text(reason.replaceAll('µs', 'us')),
  ({ maintenance }) => flag(maintenance),
  ({ test }) => text(test),
  ({ task }) => text(task),
  ({ ageMs }) => gauge(ageMs && ageMs / 1e3),
  // Without the noise of binary fractions, which rounding up would magnify.
  ({ lossPercent }) => gauge(lossPercent && Number((lossPercent * 1e4).toPrecision(12))),
  ({ sent }) => gauge(sent),
  ({ queueingNs }) => microseconds(queueingNs),
  ({ minNs }) => microseconds(minNs),
  ({ medianNs }) => microseconds(medianNs),
  ({ p95Ns }) => microseconds(p95Ns),
  ({ state, clockTrouble }) => (state === 'unknown' ? undefined : flag(clockTrouble)),
];

/** The rows must be in order. A manager asks for the system group before anything else. */
export function viewOf(rows: readonly [number, PathState][]): View {
  const scalar = (oid: string, read: () => Cell) => ({ oid, indexes: [0], read });
  const indexes = rows.map(([index]) => index);
  return [
    scalar(`${SYSTEM}.1`, () => text('pathgauge collector')),
    scalar(`${SYSTEM}.2`, () => ({ type: OID, value: OIDS.pathgaugeMIB })),
    scalar(`${SYSTEM}.3`, () => ({ type: TimeTicks, value: (process.uptime() * 100) >>> 0 })),
    scalar(`${SYSTEM}.5`, () => text(hostname())),
    scalar(OIDS.pgPathNumber, () => gauge(rows.length)),
    ...COLUMNS.map((cellOf, at) => ({
      oid: `${OIDS.pgPathEntry}.${at + 2}`,
      indexes,
      read: (row: number) => rows[row] && cellOf(rows[row][1]),
    })),
  ];
}
