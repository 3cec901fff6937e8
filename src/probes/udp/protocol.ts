import type { Route } from '../../net/resolve.js';
import type { Distribution, ResultRecord, Warning } from '../../record/record.js';
import type { Target } from '../../units/address.js';
import type { Duration, Instant } from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import type { UdpValues } from './index.js';

/** One flow of equal datagrams. A sweep or a search is a series of them. */
export interface UdpStep {
  direction: 'to' | 'from';
  payloadBytes: number;
  /** From the start of one burst to that of the next. It may have a fraction; 0 is flat out. */
  gapNs: number;
  burst: number;
  /** The flow ends with the first of the two that is given and reached. Both follow the warm-up. */
  count?: number | undefined;
  durationNs?: number | undefined;
  /** The warm-up, which is in no figure. */
  omitNs: number;
  offload: 'auto' | 'on' | 'off';
}

/** Shares of one core, from 0 to 1. */
export interface CpuUse {
  total: number;
  /** Without the time spent spinning for the next packet, where that is known. */
  working: number | null;
}

/**
 * What the sender did after the warm-up. Here and below, a figure is null where it is unknown.
 * `figures.ts` makes this and `Received` of the engine's counts.
 */
export interface Sent {
  packets: number;
  /** The time that these packets took, the gap after the last included. */
  spanNs: number;
  /** Packets that were due but left out after a stall. They are not among `packets`. */
  skipped: number;
  /** Time spent waiting for room in the socket, which a full first link causes. */
  blockedNs?: number;
  lateness: NonNullable<ResultRecord['sendLateness']> | null;
  offload: boolean | null;
  cpu: CpuUse | null;
}

/** What arrived of the packets that `Sent` counts. */
export interface Received {
  /** First copies only. */
  packets: number;
  duplicates: number;
  reordered: number;
  droppedByHost: number | null;
  /** The socket was full at some time, even if its drops could not be counted. */
  overflowed?: boolean;
  /** So many packets arrived in so much time. It may leave out the start of the flow. */
  pace: { packets: number; spanNs: number } | null;
  interArrivalNs: Distribution | null;
  interArrivalHistogram: NonNullable<ResultRecord['delayHistogram']> | null;
  queueingNs: Distribution | null;
  /** The smoothed jitter of RFC 3550. */
  jitterNs: number | null;
  offload: boolean | null;
  cpu: CpuUse | null;
}

/** Packets count in the interval in which they were sent. */
export interface UdpInterval {
  startNs: number;
  durationNs: number;
  sent: number;
  received: number;
}

export interface UdpMeasurement {
  start: Instant;
  end: Instant;
  localPort?: number;
  remotePort?: number;
  sent: Sent;
  received: Received;
  intervals: UdpInterval[];
  /** Why the flow ended early. It makes the record `partial`. */
  cutShort?: Error | undefined;
  warnings?: Warning[];
}

/** A peer that is ready for any number of flows, one after the other. */
export interface UdpSession {
  localAddress: string;
  remoteAddress: string;
  /** The largest IP packet that passes unfragmented, as far as it is known. */
  pathMtu(direction: UdpStep['direction']): Promise<number>;
  /** The peer's cap on the payload rate, if it tells. */
  maxBitsPerSecond?: number | undefined;
  /** Rejects with a `GaugeError` if there is nothing to report. */
  measure(step: UdpStep): Promise<UdpMeasurement>;
}

export interface UdpJob {
  target: Target;
  route: Route;
  values: UdpValues;
  /** For the lease: how long all flows should take. */
  expectedNs: Duration;
  context: ProbeContext;
}

/** An entry of the table in `protocols.ts`. */
export interface UdpProtocol {
  /** The smallest payload that holds the protocol's header. */
  minPayloadBytes: number;
  /** Throws a usage error for options that the protocol cannot honour. */
  check?(values: UdpValues): void;
  /** Holds the leases while `use` runs. */
  withSession(job: UdpJob, use: (session: UdpSession) => Promise<void>): Promise<void>;
}
