import { randomBytes } from 'node:crypto';
import { readWallClock, toMonotonic } from '../../engine/clock.js';
import { eventsOf, openProber, type Prober, type ProberOptions } from '../../engine/prober.js';
import { errnoOf, GaugeError, interrupted } from '../../errors.js';
import { familyOf, resolveHost } from '../../net/resolve.js';
import { SID_BYTES } from '../../protocols/owamp/request.js';
import { failedRecord, type Heading } from '../../record/record.js';
import { scheduleOffsets } from '../../schedule/offsets.js';
import { pumpIntervalMs, receivePace } from '../../streams/pace.js';
import { sleep } from '../../units/sleep.js';
import {
  between,
  milliseconds,
  monotonicNow,
  nanoseconds,
  plus,
  seconds,
  type Monotonic,
} from '../../units/time.js';
import { openHeading } from '../path-parts.js';
import type { ProbeContext } from '../probe.js';
import { EchoLog } from './echo-log.js';
import { echoRecord } from './echo-record.js';
import type { RoundTripJob, RoundTripResult } from './job.js';
import { localAddressFor } from './knock.js';

export type EchoJob = Pick<
  RoundTripJob,
  | 'target'
  | 'route'
  | 'patience'
  | 'plan'
  | 'timeout'
  | 'dscp'
  | 'precise'
  | 'parameters'
  | 'begin'
  | 'end'
> & { payload: number };

/** The engine holds this much of the schedule, so the event loop may stall for as long. */
const HORIZON = seconds(10);
const FORBIDDEN = ['EACCES', 'EPERM', 'EPROTONOSUPPORT'];

export function echoHeading({ target, route, parameters, payload, begin, end }: EchoJob): Heading {
  const heading = openHeading('rtt', target, route, { ...parameters, payload });
  return { ...heading, start: begin ?? heading.start, end: end ?? heading.end };
}

function openEchoSocket(options: Omit<ProberOptions, 'socket'>): {
  prober: Prober;
  socket: string;
} {
  for (const socket of ['ping', 'raw'] as const) {
    try {
      return { prober: openProber({ ...options, socket }), socket };
    } catch (error) {
      if (!FORBIDDEN.includes(errnoOf(error) ?? '')) throw error;
    }
  }
  const group = process.getegid?.() ?? 0;
  const message =
    `This user may not send ICMP echoes. Add group ${group} to the sysctl net.ipv4.ping_group_range, which covers ` +
    `IPv6 too (sysctl -w net.ipv4.ping_group_range="${group} ${group}"), or grant CAP_NET_RAW.`;
  throw new GaugeError('icmp-forbidden', 'local', message);
}

/** Resolves to the socket's drops, once every request has its reply or has timed out. */
async function exchange(
  prober: Prober,
  log: EchoLog,
  job: EchoJob,
  origin: Monotonic,
  offsetsNs: Float64Array,
  { signal, onProgress }: ProbeContext,
): Promise<number> {
  const pause = milliseconds(Math.min(pumpIntervalMs(job.plan.slots), job.begin ? 1000 : 100));
  const { length } = offsetsNs;
  // One more turn after the last reply, for its copies.
  for (let fed = 0, complete = false; ;) {
    const nowNs = between(origin, monotonicNow());
    const from = fed;
    while ((offsetsNs[fed] ?? Infinity) < nowNs + HORIZON) fed++;
    if (signal?.aborted) prober.stopSending();
    else if (fed > from)
      prober.schedule({
        offsetsNs: offsetsNs.subarray(from, fed),
        payloadBytes: job.payload,
        ttl: 255,
      });
    const batch = prober.take();
    for (const event of eventsOf(batch)) log.add(event);
    onProgress?.({
      fraction: log.handled / length,
      text: `${log.sent} sent, ${log.received} received`,
    });
    if (complete || (log.handled === length && nowNs > log.lastSentNs + job.timeout))
      return batch.drops;
    if (signal?.aborted) {
      log.abandon(nowNs);
      return batch.drops;
    }
    complete = log.handled === length && log.received === log.sent;
    await sleep(pause, signal);
  }
}

/** It never rejects: a failure is a record. Empty for a window in which no packet was due. */
export async function measureEchoes(
  job: EchoJob,
  context: ProbeContext,
): Promise<RoundTripResult[]> {
  const { route, plan, timeout } = job;
  const heading = echoHeading(job);
  let opened: ReturnType<typeof openEchoSocket> | undefined;
  try {
    const [address] = await resolveHost(job.target.host, route, job.patience, context.signal);
    heading.destination.address = address;
    const local = (heading.source.address = localAddressFor({ address, port: 9 }, route, 'ICMP'));
    const offsetsNs = scheduleOffsets(randomBytes(SID_BYTES), plan.slots, plan.count, plan.untilNs);
    if (offsetsNs.length === 0) return [];
    const log = new EchoLog(offsetsNs.length, familyOf(address), timeout);
    // The kernel takes a moment to begin stamping arrivals.
    const start = plus(job.begin ?? plus(readWallClock(), milliseconds(50)), plan.startNs);
    const origin = toMonotonic(start);
    // A request brings two events and a send stamp in the buffer, beside its reply.
    const pace = receivePace(plan.slots, 3 * offsetsNs.length, job.payload + 800);
    opened = openEchoSocket({
      ...pace,
      capacity: 2 * pace.capacity,
      peer: { address, port: 0 },
      local: { address: local, port: 0 },
      interface: route.interface,
      tos: job.dscp << 2,
      origin,
      lateLimit: nanoseconds(Math.max(timeout / 2, seconds(1))),
      precise: job.precise,
    });
    heading.parameters.socket = opened.socket;
    const socketDrops = await exchange(opened.prober, log, job, origin, offsetsNs, context);

    const arrivals = log.arrivals();
    const { sentNs, calledNs } = log;
    const highestTtl = arrivals.ttl.reduce((most, ttl) => Math.max(most, ttl), 0);
    const sentTtl = [64, 128].find((ttl) => ttl >= highestTtl) ?? 255;
    const trace = {
      origin: start,
      scheduledNs: offsetsNs,
      sentNs,
      calledNs,
      arrivals,
      sentTtl,
      socketDrops,
    };
    const cutShort = context.signal?.aborted ? interrupted() : undefined;
    if (log.sent > 0) {
      const end = plus(start, Math.max(log.lastSentNs, arrivals.receivedNs.at(-1) ?? 0) + 999);
      if (!job.begin) heading.start = plus(start, calledNs.find((ns) => !Number.isNaN(ns)) ?? 0);
      if (!job.end || (cutShort && log.handled < offsetsNs.length)) heading.end = end;
    }
    const record = echoRecord(heading, log, trace, cutShort);
    return [record.packets ? { record, trace } : { record }];
  } catch (error) {
    return [{ record: failedRecord(heading, error) }];
  } finally {
    opened?.prober.close();
  }
}
