import { GaugeError } from '../../errors.js';
import { INTERFACE_STATES } from '../../record/interface-states.js';
import type { InterfaceFigures } from '../../record/interfaces.js';
import { monotonicNow } from '../../units/time.js';
import type { DeviceSession, Value } from './session.js';

const SYS_UP_TIME = '1.3.6.1.2.1.1.3.0';
const IF_ENTRY = '1.3.6.1.2.1.2.2.1';
const IF_X_ENTRY = '1.3.6.1.2.1.31.1.1.1';

/** By their names in RFC 2863. */
export const COLUMNS = {
  ifDescr: `${IF_ENTRY}.2`,
  ifSpeed: `${IF_ENTRY}.5`,
  ifAdminStatus: `${IF_ENTRY}.7`,
  ifOperStatus: `${IF_ENTRY}.8`,
  ifLastChange: `${IF_ENTRY}.9`,
  ifInOctets: `${IF_ENTRY}.10`,
  ifInDiscards: `${IF_ENTRY}.13`,
  ifInErrors: `${IF_ENTRY}.14`,
  ifOutOctets: `${IF_ENTRY}.16`,
  ifOutDiscards: `${IF_ENTRY}.19`,
  ifOutErrors: `${IF_ENTRY}.20`,
  ifName: `${IF_X_ENTRY}.1`,
  ifHCInOctets: `${IF_X_ENTRY}.6`,
  ifHCOutOctets: `${IF_X_ENTRY}.10`,
  ifHighSpeed: `${IF_X_ENTRY}.15`,
  ifAlias: `${IF_X_ENTRY}.18`,
  ifCounterDiscontinuityTime: `${IF_X_ENTRY}.19`,
};

type Column = keyof typeof COLUMNS;
export type Row = Partial<Record<Column, Value>>;

/** On this host's monotonic clock: the value held at some time from one to the other. */
export interface Moment {
  fromNs: number;
  toNs: number;
}

export interface Uptime extends Moment {
  /** Hundredths of a second. */
  ticks: number;
}

/** ifSpeed stops here, and ifHighSpeed counts whole Mbit/s. */
const TOP_IF_SPEED = 2 ** 32 - 1;

export const nowNs = (): number => Number(monotonicNow());

export const textOf = (value: Value): string => (typeof value === 'string' ? value : '');

export const stateOf = (value: Value): InterfaceFigures['oper'] =>
  INTERFACE_STATES[Number(value) - 1] ?? 'unknown';

export function speedOf({ ifSpeed, ifHighSpeed }: Row): number | null {
  const low = typeof ifSpeed === 'number' && ifSpeed < TOP_IF_SPEED ? ifSpeed : 0;
  const high = typeof ifHighSpeed === 'number' ? ifHighSpeed * 1e6 : 0;
  // Some agents let ifSpeed overflow instead of stopping.
  return (high >= TOP_IF_SPEED ? high : low || high) || null;
}

export function counterBitsOf(row: Row): 32 | 64 | null {
  const { ifHCInOctets, ifHCOutOctets, ifInOctets, ifOutOctets } = row;
  const narrow = typeof ifInOctets === 'number' && typeof ifOutOctets === 'number';
  if (typeof ifHCInOctets !== 'bigint' || typeof ifHCOutOctets !== 'bigint') {
    return narrow ? 32 : null;
  }
  // Some agents list the wide counters and leave them at zero.
  return narrow && ifHCInOctets + ifHCOutOctets === 0n && ifInOctets + ifOutOctets > 0 ? 32 : 64;
}

export async function readRow(session: DeviceSession, index: number): Promise<Row> {
  const values = await session.get(Object.values(COLUMNS).map((oid) => `${oid}.${index}`));
  return Object.fromEntries(Object.keys(COLUMNS).map((name, at) => [name, values[at]]));
}

export async function readUptime(session: DeviceSession): Promise<Uptime> {
  const fromNs = nowNs();
  const [ticks] = await session.get([SYS_UP_TIME]);
  if (typeof ticks === 'number') return { ticks, fromNs, toNs: nowNs() };
  const message = 'The device hides sysUpTime, so a restart would go unseen. Widen its SNMP view.';
  throw new GaugeError('view', 'peer', message);
}
