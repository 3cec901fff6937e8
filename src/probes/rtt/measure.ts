import { randomInt } from 'node:crypto';
import { hostname } from 'node:os';
import { readWallClock } from '../../engine/clock.js';
import type { Stream } from '../../engine/stream.js';
import { GaugeError } from '../../errors.js';
import { resolveHost } from '../../net/resolve.js';
import { SENT_TTL } from '../../protocols/owamp/test-packet.js';
import { payloadOf } from '../../protocols/stamp/request.js';
import { failedRecord, type Heading } from '../../record/record.js';
import { scheduleOffsets } from '../../schedule/offsets.js';
import { openTestStream } from '../../streams/open.js';
import { isAddress } from '../../units/address.js';
import { sleep } from '../../units/sleep.js';
import { between, milliseconds, plus, seconds } from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import type { RoundTripJob, RoundTripResult } from './job.js';
import { judgeReplies } from './judge.js';
import { openLight } from './light.js';
import { RoundTripSession, type Observed } from './session.js';
import { toRecord } from './to-record.js';
import type { SessionWish, Transport } from './transport.js';
import { openTwamp } from './twamp-client.js';

export type { RawRoundTrips, RoundTripJob, RoundTripResult } from './job.js';

type Open = (wish: SessionWish, job: RoundTripJob, ssid: number) => Promise<Transport>;

const PROTOCOLS: Record<RoundTripJob['protocol'], Open> = {
  twamp: (wish, { zeroAddresses }) => openTwamp({ ...wish, zeroAddresses }),
  'twamp-light': (wish) => openLight(wish),
  stamp: (wish, _, ssid) => openLight(wish, ssid),
};

/** Linux sends a host one ICMP error a second, and a test's own packets may have had the last. */
const ICMP_PAUSE = seconds(1);

/** What is known before anything was tried. */
export function headingOf(job: RoundTripJob): Heading {
  const { host } = job.target;
  const now = readWallClock();
  return {
    test: 'rtt',
    source: { name: hostname(), address: job.route.source ?? null },
    destination: { name: host, address: isAddress(host) ? host : null },
    start: job.begin ?? now,
    end: job.end ?? now,
    parameters: { ...job.parameters },
  };
}

/** Throws if silence turns out to be a closed port, or replies that all fail their HMAC. */
async function explainSilence(
  { replies, endedNs, log }: Observed,
  transport: Transport,
  signal: AbortSignal | undefined,
): Promise<void> {
  if (replies.forged > 0) {
    const message = 'Replies came, but none had the right HMAC. The reflector has another key.';
    throw new GaugeError('authentication', 'peer', message);
  }
  const lastNs = log.sentNs.findLast((ns) => !Number.isNaN(ns));
  if (!transport.inquire || lastNs === undefined) return;
  await sleep(ICMP_PAUSE - Math.max(0, endedNs - lastNs) + milliseconds(300), signal);
  const refusal = signal?.aborted ? undefined : (await transport.inquire(signal)).refusal;
  if (refusal) throw refusal;
}

/** It never rejects: a failure is a record. Undefined for a window in which no packet was due. */
export async function measureRoundTrips(
  job: RoundTripJob,
  context: ProbeContext,
): Promise<RoundTripResult | undefined> {
  const { target, route, patience, plan, timeout, dscp } = job;
  const { signal } = context;
  const heading = headingOf(job);
  const streamOrigin = heading.start;
  let stream: Stream | undefined;
  let transport: Transport | undefined;
  try {
    const addresses = await resolveHost(target.host, route, patience, signal);
    heading.destination.address = addresses[0];
    const bind = (address: string): number => {
      stream?.close();
      const marks = { origin: streamOrigin, dscp, ttl: SENT_TTL };
      stream = openTestStream({ ...job.placement, address }, marks);
      Object.assign(heading.source, { address, port: stream.port() });
      return stream.port();
    };
    const ssid = job.ssid ?? randomInt(1, 2 ** 16);
    const { slots, count: packets } = plan;
    const wish = { ...job, payload: job.payload, addresses, slots, packets, signal, bind };
    transport = await PROTOCOLS[job.protocol](wish, job, ssid);
    if (!stream) throw new Error('The protocol opened no socket.');
    Object.assign(heading.destination, transport.peer);

    const stamp = job.protocol === 'stamp' ? { ssid, format: job.timeFormat ?? 'ntp' } : undefined;
    const shape = { secured: transport.secured, payload: job.payload, dscp, stamp };
    const payload = (heading.parameters.payload = payloadOf(shape));
    const offsetsNs = scheduleOffsets(transport.sid, slots, packets, plan.untilNs);
    if (offsetsNs.length === 0) return undefined;
    await transport.start();

    const start = plus(job.begin ?? plus(readWallClock(), milliseconds(30)), plan.startNs);
    const setting = { job, transport, shape, origin: streamOrigin, start, offsetsNs };
    const observed = await new RoundTripSession(stream, setting).run(context);
    const sender = { address: heading.source.address ?? '', port: stream.port() };
    stream.close();
    const broken = await transport.stop().catch((error: unknown) => error);
    if (observed.replies.distinct === 0) await explainSilence(observed, transport, signal);

    const judged = judgeReplies(observed, offsetsNs, between(streamOrigin, start), timeout);
    let stateful = transport.stateful ?? judged.ownNumbers;
    if (transport.knocked?.() && !judged.scheduled.senderSequence.includes(0)) {
      // A reflector that counts by address has numbered that request as if it were the first packet.
      stateful = false;
    } else if (!stateful && judged.someLost && judged.rows.length > 0 && !signal?.aborted) {
      stateful = (await transport.inquire?.(signal))?.stateful ?? false;
    }
    const { log, localError } = observed;
    const { sid, peer: reflector } = transport;
    const raw = { sid, origin: start, sender, reflector, payload, offsetsNs, log, localError };
    return {
      ...toRecord(observed, judged, { job, heading, start, offsetsNs, stateful, broken }),
      raw: { ...raw, replies: judged.scheduled },
    };
  } catch (error) {
    return { record: failedRecord(heading, error) };
  } finally {
    stream?.close();
    transport?.close();
  }
}
