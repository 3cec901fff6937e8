import { isDown } from '../../record/interfaces.js';
import type { ResultRecord } from '../../record/record.js';

/** One figure over the records that had it. */
export interface Gauge {
  readonly name: string;
  readonly count: number;
  readonly min: number;
  readonly sum: number;
  readonly max: number;
}

/** Of more figures than these, the first by name are kept, whatever the order of merging. */
export const MAX_GAUGES = 256;
const MAX_NAME_LENGTH = 200;

/** Paths in the record. One that ends at a group stands for every number in it. */
const PATHS = [
  'available',
  'backward.lost',
  'capacity',
  'clock.errorNs',
  'clock.offsetNs',
  'cpu',
  'echoNs.mean',
  'figures',
  'forward.lost',
  'hopCount.max',
  'host',
  'interface.receive',
  'interface.send',
  'interface.speedBps',
  'ipdvNs.p95',
  'jitterNs',
  'lossBursts.count',
  'mtu.bytes',
  'port.connectNs',
  'search.rateBps',
  'skipped.runs',
  'tcp.latency.increaseNs',
  'tcp.retransmits',
  'throughput',
  'turn.lateNs',
  'turn.tests',
].map((name) => ({ name, keys: name.split('.') }));

const isGroup = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function gaugesOf(record: ResultRecord): Gauge[] {
  const gauges = new Map<string, Gauge>();
  function collect(name: string, value: unknown): void {
    if (name.length > MAX_NAME_LENGTH) return;
    if (typeof value === 'number' && Number.isFinite(value)) {
      gauges.set(name, { name, count: 1, min: value, sum: value, max: value });
    } else if (isGroup(value)) {
      for (const [key, inner] of Object.entries(value)) collect(`${name}.${key}`, inner);
    }
  }
  for (const { name, keys } of PATHS) {
    let value: unknown = record;
    for (const key of keys) value = isGroup(value) ? value[key] : undefined;
    collect(name, value);
  }
  if (record.route?.reached) collect('hops.length', record.hops?.length);
  if (record.route) collect('route.reached', Number(record.route.reached));
  if (record.port) collect('port.open', Number(record.port.state === 'open'));
  const down = record.interface && isDown(record.interface);
  if (down !== undefined) {
    collect('interface.down', Number(down));
    collect('interface.flapped', Number(record.interface?.flapped));
  }
  if (record.turn) collect(`turn.events.${record.turn.event}`, 1);
  return [...gauges.values()].sort((a, b) => (a.name < b.name ? -1 : 1)).slice(0, MAX_GAUGES);
}

export function mergeGauges(a: readonly Gauge[], b: readonly Gauge[]): Gauge[] {
  const merged: Gauge[] = [];
  for (let left = 0, right = 0; merged.length < MAX_GAUGES;) {
    const [one, other] = [a[left], b[right]];
    if (one && one.name === other?.name) {
      merged.push({
        name: one.name,
        count: one.count + other.count,
        min: Math.min(one.min, other.min),
        sum: one.sum + other.sum,
        max: Math.max(one.max, other.max),
      });
      left++;
      right++;
    } else if (one && (!other || one.name < other.name)) {
      merged.push(one);
      left++;
    } else if (other) {
      merged.push(other);
      right++;
    } else break;
  }
  return merged;
}
