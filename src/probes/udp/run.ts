import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { interrupted, isUsageError } from '../../errors.js';
import { familyOf } from '../../net/resolve.js';
import { failedRecord, type ResultRecord } from '../../record/record.js';
import { parseTarget } from '../../units/address.js';
import { wallNow } from '../../units/time.js';
import { directionsOf } from '../heavy.js';
import { routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { handOver } from './hand-over.js';
import type { UdpValues } from './index.js';
import { checkValues, expectedNs, pacesOf, stepOf, type Pace } from './plan.js';
import type { UdpSession, UdpStep } from './protocol.js';
import { udpProtocols } from './protocols.js';
import { searchRate } from './search.js';
import { headingOf, toRecord, trialOf, type Ends } from './to-record.js';
import { ETHERNET_MTU, largestPayload } from './wire.js';

const DEFAULT_MAX_LOSS_PERCENT = 0.1;
/** Fewer packets than this in a step would pass a lossy path by luck. */
const FEWEST_SEARCH_PACKETS = 100;
const HIGHEST_BPS = 1e13;

export async function* runUdp(
  typed: string | undefined,
  values: UdpValues,
  outer: ProbeContext,
): AsyncGenerator<ResultRecord, void> {
  const target = parseTarget(typed ?? '');
  const route = routeOf(values, target.host);
  const protocol = await udpProtocols[values.protocol]();
  checkValues(values, protocol);
  const ends: Ends = {
    local: { name: hostname(), address: null },
    remote: { name: target.host, address: null },
  };

  yield* handOver<ResultRecord>(outer.signal, async (emit, signal) => {
    const context = { ...outer, signal };
    const stopped = (): boolean => signal.aborted;
    const waiting = directionsOf(values.direction);
    const fail = (direction: UdpStep['direction'], error: unknown): void => {
      if (isUsageError(error)) throw error;
      const step = stepOf(values, direction, values.payload?.[0] ?? 0, pacesOf(values)[0]);
      const now = wallNow();
      emit(failedRecord(headingOf(values, step, ends, { start: now, end: now }), error));
    };
    try {
      const job = { target, route, values, expectedNs: expectedNs(values), context };
      await protocol.withSession(job, async (session) => {
        ends.local.address = session.localAddress;
        ends.remote.address = session.remoteAddress;
        for (const direction of waiting.splice(0)) {
          let measured = 0;
          try {
            if (stopped()) throw interrupted();
            for await (const record of runDirection(session, direction, values, ends)) {
              emit(record);
              measured++;
              if (stopped()) return;
              if (record.status !== 'ok') break;
            }
          } catch (error) {
            if (!stopped() || measured === 0) fail(direction, error);
            if (stopped()) return;
          }
        }
      });
    } catch (error) {
      for (const direction of waiting) fail(direction, error);
    }
  });
}

async function* runDirection(
  session: UdpSession,
  direction: UdpStep['direction'],
  values: UdpValues,
  ends: Ends,
): AsyncGenerator<ResultRecord, void> {
  const family = familyOf(session.remoteAddress);
  const mtu = await session.pathMtu(direction);
  for (const bytes of values.payload ?? [largestPayload(Math.min(mtu, ETHERNET_MTU), family)]) {
    const id = randomUUID();
    let index = 0;
    const measure = async (pace: Pace): Promise<ResultRecord> => {
      const step = stepOf(values, direction, bytes, pace);
      const record = toRecord(values, step, ends, await session.measure(step), { family, mtu });
      if (values.sweep || values.findRate) {
        record.series = { kind: values.sweep ? 'sweep' : 'search', id, step: index++ };
      }
      return record;
    };
    if (values.findRate) {
      const { durationNs = 0 } = stepOf(values, direction, bytes, { gapNs: 0 });
      const floorBps = Math.ceil((FEWEST_SEARCH_PACKETS * bytes * 8e9) / durationNs);
      const ceilingBps = Math.min(values.rate ?? Infinity, session.maxBitsPerSecond ?? HIGHEST_BPS);
      yield* search(measure, floorBps, ceilingBps, values.maxLoss ?? DEFAULT_MAX_LOSS_PERCENT);
    } else {
      for (const pace of pacesOf(values)) yield await measure(pace);
    }
  }
}

/** The last step's record carries the answer. */
async function* search(
  measure: (pace: Pace) => Promise<ResultRecord>,
  floorBps: number,
  ceilingBps: number,
  maxLossPercent: number,
): AsyncGenerator<ResultRecord, void> {
  const rates = searchRate({ floorBps, ceilingBps, maxLossPercent });
  for (let next = rates.next(); !next.done;) {
    const record = await measure({ bitsPerSecond: next.value });
    next = rates.next(trialOf(record, maxLossPercent));
    if (next.done && record.status === 'ok') record.search = next.value;
    yield record;
  }
}
