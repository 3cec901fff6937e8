import { toFailure } from '../../errors.js';
import { distribution } from '../../metrics/distribution.js';
import { createRecord, type Heading, type ResultRecord } from '../../record/record.js';
import type { TcpInterval, TcpJob, TcpMeasurement, TcpSide } from './protocol.js';
import { limitingHost, warningsOf } from './warnings.js';

/** TCP's header, and Ethernet's header, checksum, preamble and gap. */
const FRAMING_BYTES = 20 + 38;

const rateOf = (bytes: number, ns: number): number => Math.round((bytes * 8e9) / ns);

export function headingOf(
  { direction, values }: TcpJob,
  { local, remote, start, end }: Pick<TcpMeasurement, 'local' | 'remote' | 'start' | 'end'>,
): Heading {
  const { protocol, streams, duration, omit, rate, buffer, congestion, dscp } = values;
  const [source, destination] = direction === 'to' ? [local, remote] : [remote, local];
  const parameters = {
    protocol,
    direction,
    streams,
    durationNs: duration,
    omitNs: omit,
    ...(rate !== undefined && { rateBps: rate }),
    ...(buffer !== undefined && { bufferBytes: buffer }),
    ...(congestion !== undefined && { congestion }),
    dscp,
  };
  return { test: 'tcp', source, destination, start, end, parameters };
}

function wireRateOf(receiveBps: number, { sender, remote }: TcpMeasurement): number | null {
  if (!sender?.segmentBytes) return null;
  const ipBytes = remote.address?.includes(':') ? 40 : 20;
  const overhead = FRAMING_BYTES + ipBytes + (sender.optionBytes ?? 0);
  return Math.round(receiveBps * (1 + overhead / sender.segmentBytes));
}

function coresOf(side: TcpSide | undefined): number | null {
  return side?.cpuNs === undefined ? null : Number((side.cpuNs / side.elapsedNs).toFixed(4));
}

/** The two ends have their own clocks, so each of the receiver's goes with the sender's nearest. */
function intervalsOf(received: TcpInterval[], sent: TcpInterval[]): ResultRecord['intervals'] {
  let next = 0;
  return received.map(({ startNs, durationNs, bytes }, at) => {
    const until = at === received.length - 1 ? Infinity : startNs + durationNs;
    const from = next;
    const middle = (one?: TcpInterval) => (one ? one.startNs + one.durationNs / 2 : Infinity);
    while (middle(sent[next]) < until) next++;
    const beside = sent.slice(from, next);
    const last = beside.at(-1);
    return {
      startNs,
      durationNs,
      bytes,
      receiveBps: rateOf(bytes, durationNs),
      retransmits:
        last?.retransmits === undefined
          ? null
          : beside.reduce((sum, { retransmits = 0 }) => sum + retransmits, 0),
      rttNs: last?.rttNs ?? null,
      windowBytes: last?.windowBytes ?? null,
    };
  });
}

function spreadOf(side: TcpSide | undefined, field: 'rttNs' | 'windowBytes') {
  return distribution(Float64Array.from(side?.intervals?.flatMap((one) => one[field] ?? []) ?? []));
}

export function toRecord(job: TcpJob, measurement: TcpMeasurement): ResultRecord {
  const { receiver, sender, cutShort, rateCap, latency } = measurement;
  const receiveBps = rateOf(receiver.bytes, receiver.elapsedNs);
  const warnings = warningsOf(job, measurement);
  const lasting = (side?: TcpSide) => side?.intervals?.filter((one) => one.durationNs > 0) ?? [];
  return createRecord(headingOf(job, measurement), {
    ...(cutShort && { status: 'partial', error: toFailure(cutShort) }),
    ...(warnings.length > 0 && { warnings }),
    throughput: {
      sendBps: sender ? rateOf(sender.bytes, sender.elapsedNs) : null,
      receiveBps,
      wireBps: wireRateOf(receiveBps, measurement),
    },
    intervals: intervalsOf(lasting(receiver), lasting(sender)),
    cpu: { sender: coresOf(sender), receiver: coresOf(receiver) },
    limitedBy: limitingHost(measurement),
    tcp: {
      bytes: receiver.bytes,
      elapsedNs: receiver.elapsedNs,
      streamBps: receiver.streamBytes?.map((bytes) => rateOf(bytes, receiver.elapsedNs)) ?? [],
      retransmits: sender?.retransmits ?? null,
      rttNs: spreadOf(sender, 'rttNs'),
      windowBytes: spreadOf(sender, 'windowBytes'),
      congestion: sender?.congestion ?? null,
      segmentBytes: sender?.segmentBytes ?? null,
      rateCapBps: rateCap ?? null,
      bufferBytes: { sender: sender?.bufferBytes ?? null, receiver: receiver.bufferBytes ?? null },
      ...(latency && { latency }),
    },
  });
}
