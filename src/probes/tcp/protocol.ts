import type { GaugeError } from '../../errors.js';
import type { Route } from '../../net/resolve.js';
import type { OptionValues } from '../../options/table.js';
import type { Endpoint, ResultRecord, Warning } from '../../record/record.js';
import type { Target } from '../../units/address.js';
import type { Duration, Instant } from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import type { tcpOptions } from './index.js';

export type TcpValues = OptionValues<typeof tcpOptions>;

/** One direction of a test. */
export interface TcpJob {
  target: Target;
  route: Route;
  direction: 'to' | 'from';
  /** `streams`, `duration`, `omit`, `rate`, `buffer`, `congestion`, `dscp`, `controlTimeout`… */
  values: TcpValues;
}

export interface TcpInterval {
  /** After the end of the warm-up. */
  startNs: number;
  durationNs: number;
  bytes: number;
  /** Only a sender's are read. */
  retransmits?: number;
  rttNs?: number;
  windowBytes?: number;
}

/** What one end measured after the warm-up. What a peer does not tell is left out. */
export interface TcpSide {
  bytes: number;
  elapsedNs: Duration;
  streamBytes?: number[];
  intervals?: TcpInterval[];
  cpuNs?: number;
  threads?: number;
  retransmits?: number;
  congestion?: string;
  bufferBytes?: number;
  segmentBytes?: number;
  optionBytes?: number;
}

export interface TcpMeasurement {
  local: Endpoint;
  remote: Endpoint;
  start: Instant;
  end: Instant;
  receiver: TcpSide;
  sender?: TcpSide | undefined;
  /** Why the test ended early, which makes the record `partial`. */
  cutShort?: GaugeError | undefined;
  /** The server's limit in bit/s, where it lowered the rate. */
  rateCap?: number | undefined;
  latency?: NonNullable<ResultRecord['tcp']>['latency'];
  warnings?: Warning[];
}

export interface TcpProtocol {
  /** Throws a usage error for options that the protocol cannot honour. */
  check?(values: TcpValues): void;
  /** Takes the leases itself. It throws if the receiver measured nothing. */
  measure(job: TcpJob, context: ProbeContext): Promise<TcpMeasurement>;
}

export const TCP_PROTOCOLS = {
  pathgauge: async () => (await import('./client.js')).pathgaugeTcp,
  iperf3: async () => (await import('../iperf3/tcp.js')).iperf3Tcp,
} satisfies Record<string, () => Promise<TcpProtocol>>;
