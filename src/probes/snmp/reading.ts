import { sleep } from '../../units/sleep.js';
import { milliseconds } from '../../units/time.js';
import { chooseInterfaces, type Choice, type Listed } from './choose.js';
import { COLUMNS, counterBitsOf, nowNs, readRow, readUptime, stateOf } from './if-mib.js';
import type { Moment, Row, Uptime } from './if-mib.js';
import type { SnmpValues } from './index.js';
import type { DeviceSession } from './session.js';

export interface Octets extends Moment {
  receive: bigint;
  send: bigint;
  /** They did not move for as long as the device may cache them. */
  still: boolean;
}

/** The two rows enclose the octets, so that any break near those shows. */
export interface Sample {
  listed: Listed;
  before: Row;
  octets?: Octets | undefined;
  after: Row;
}

export interface Reading extends Omit<Choice, 'found'> {
  opened: Uptime;
  closed: Uptime;
  samples: Map<string, Sample>;
}

const MOST_LOOKS = 25;
const SHORTEST_PAUSE = milliseconds(100);
const INTERFACES_PER_REQUEST = 12;
const ROWS_AT_ONCE = 4;

function* groupsOf<Item>(items: readonly Item[], size: number): Generator<Item[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}

function octetOids({ before, listed }: Sample): string[] {
  const columns =
    counterBitsOf(before) === 64
      ? [COLUMNS.ifHCInOctets, COLUMNS.ifHCOutOctets]
      : [COLUMNS.ifInOctets, COLUMNS.ifOutOctets];
  return columns.map((oid) => `${oid}.${listed.index}`);
}

/**
 * A cached counter is of unknown age, which spoils a rate. So this looks until it moves: then it
 * is no older than the look before. One that outlasts the cache was right at the first look.
 */
async function watchOctets(
  session: DeviceSession,
  samples: Sample[],
  cacheNs: number,
  signal: AbortSignal | undefined,
): Promise<void> {
  const pauseNs = Math.max(SHORTEST_PAUSE, cacheNs / MOST_LOOKS);
  for (let waiting = samples, lastNs = 0; waiting.length > 0;) {
    if (lastNs > 0) await sleep(pauseNs, signal);
    const fromNs = nowNs();
    const values = await session.get(waiting.flatMap(octetOids));
    const toNs = nowNs();
    waiting = waiting.filter((sample, at) => {
      const first = sample.octets;
      const [receive, send] = values
        .slice(2 * at, 2 * at + 2)
        .map((value) => (value === undefined || typeof value === 'string' ? null : BigInt(value)));
      if (typeof receive !== 'bigint' || typeof send !== 'bigint') {
        sample.octets = undefined;
        return false;
      }
      if (!first) {
        sample.octets = { receive, send, fromNs, toNs, still: false };
        return cacheNs > 0 && stateOf(sample.before.ifOperStatus) !== 'down';
      }
      if (receive !== first.receive || send !== first.send) {
        sample.octets = { receive, send, fromNs: lastNs, toNs, still: false };
        return false;
      }
      first.still = fromNs - first.toNs >= cacheNs;
      return !first.still;
    });
    lastNs = fromNs;
  }
}

export async function takeReading(
  session: DeviceSession,
  values: SnmpValues,
  signal: AbortSignal | undefined,
): Promise<Reading> {
  const opened = await readUptime(session);
  const { found, ...choice } = await chooseInterfaces(session, values);
  const samples = new Map<string, Sample>();
  for (const [name, listed] of found) samples.set(name, { listed, before: {}, after: {} });
  const all = [...samples.values()];
  const readRows = async (when: 'before' | 'after'): Promise<void> => {
    for (const some of groupsOf(all, ROWS_AT_ONCE)) {
      await Promise.all(
        some.map(async (each) => (each[when] = await readRow(session, each.listed.index))),
      );
    }
  };
  await readRows('before');
  await Promise.all(
    [...groupsOf(all, INTERFACES_PER_REQUEST)].map((some) =>
      watchOctets(session, some, values.cache, signal),
    ),
  );
  await readRows('after');
  return { ...choice, opened, closed: await readUptime(session), samples };
}
