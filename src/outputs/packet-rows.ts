import type { PacketTrace } from '../metrics/trace.js';
import type { Instant } from '../units/time.js';

/** One scheduled packet, or one further copy of it. Times are RFC 3339 with nine decimals. */
export interface PacketRow {
  /** Counted from 0 within the record. */
  sequence: number;
  status: 'received' | 'lost' | 'unsent' | 'duplicate';
  scheduled: string | null;
  sent: string | null;
  received: string | null;
  delayNs: number | null;
  /** Its place in the order of arrival, from 0. */
  arrival: number | null;
  ttl: number | null;
}

const NONE = -1;

/** Writes times after `origin`. A date is costly, and a column stays in one second for long. */
function timeWriter(origin: Instant): (ns: number) => string | null {
  const originSeconds = Number(origin / 1_000_000_000n);
  const originFractionNs = Number(origin % 1_000_000_000n);
  let second = NaN;
  let prefix = '';
  return (ns) => {
    if (!Number.isFinite(ns)) return null;
    const totalNs = Math.round(ns) + originFractionNs;
    const fractionNs = ((totalNs % 1e9) + 1e9) % 1e9;
    const whole = originSeconds + Math.round((totalNs - fractionNs) / 1e9);
    if (whole !== second) {
      second = whole;
      prefix = new Date(whole * 1000).toISOString().slice(0, -4);
    }
    return `${prefix}${String(fractionNs).padStart(9, '0')}Z`;
  };
}

/** For each packet its first arrival, and for each arrival the next copy of the same packet. */
function chainArrivals({ sentNs, arrivals }: PacketTrace) {
  const firstArrival = new Int32Array(sentNs.length).fill(NONE);
  const nextCopy = new Int32Array(arrivals.sequence.length);
  for (let arrival = nextCopy.length - 1; arrival >= 0; arrival--) {
    const sequence = arrivals.sequence[arrival] ?? NONE;
    nextCopy[arrival] = firstArrival[sequence] ?? NONE;
    firstArrival[sequence] = arrival;
  }
  return { firstArrival, nextCopy };
}

/** The rows in the order of sending, made as they are asked for. Copies follow their original. */
export function* packetRows(trace: PacketTrace): Generator<PacketRow> {
  const { firstArrival, nextCopy } = chainArrivals(trace);
  const scheduledTime = timeWriter(trace.origin);
  const sentTime = timeWriter(trace.origin);
  const receivedTime = timeWriter(trace.origin);
  for (const [sequence, sentNs] of trace.sentNs.entries()) {
    const scheduled = scheduledTime(trace.scheduledNs[sequence] ?? NaN);
    const sent = sentTime(sentNs);
    const first = firstArrival[sequence] ?? NONE;
    if (sent === null || first === NONE) {
      const status = sent === null ? 'unsent' : 'lost';
      yield {
        sequence,
        status,
        scheduled,
        sent,
        received: null,
        delayNs: null,
        arrival: null,
        ttl: null,
      };
      continue;
    }
    for (let arrival = first; arrival !== NONE; arrival = nextCopy[arrival] ?? NONE) {
      const receivedNs = trace.arrivals.receivedNs[arrival] ?? NaN;
      const ttl = trace.arrivals.ttl[arrival] ?? 0;
      yield {
        sequence,
        status: arrival === first ? 'received' : 'duplicate',
        scheduled,
        sent,
        received: receivedTime(receivedNs),
        delayNs: receivedNs - sentNs,
        arrival,
        ttl: ttl === 0 ? null : ttl,
      };
    }
  }
}
