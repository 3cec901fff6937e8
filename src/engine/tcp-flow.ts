import { seconds, type Monotonic } from '../units/time.js';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { SocketAddress } from './stream.js';

export interface TcpFlowOptions {
  /** From 1 to 128. */
  streams: number;
  /** What the connecting end sends first on each connection. */
  preamble: Uint8Array;
  interface?: string | undefined;
  tos?: number | undefined;
  /** For SO_SNDBUF and SO_RCVBUF. Without it, the kernel tunes them. */
  bufferBytes?: number | undefined;
  /** `ENOENT` if the kernel lacks it, `EPERM` if this user may not choose it. */
  congestion?: string | undefined;
}

/** Time counts from the sender's start, and at the receiver from the first byte. */
export interface TcpPlan {
  omit: number;
  /** Measured after `omit`. */
  duration: number;
  /** Between marks; a second by default. */
  interval?: number;
  /** How long a sender goes on after its own measurement, so as to cover the receiver's. */
  overrun?: number;
  /** 20 ms and a round trip before it, the connections are reset with all that they hold. */
  deadline: Monotonic;
  /** Payload of all streams together. A receiver reads no faster. */
  bitsPerSecond?: number | undefined;
}

/** The flow at one moment. Counts run from the start, so only their differences are figures. */
export interface TcpMark {
  atNs: number;
  /** Received in order, or at the sender acknowledged. */
  streamBytes: number[];
  /** Of the flow's threads. */
  cpuNs: number;
  retransmits: number;
  /** The mean of the streams' smoothed RTTs, and the sum of their congestion windows. */
  rttNs: number;
  windowBytes: number;
}

/** What the kernel gave the first connection, as of the start and then of the end. */
export interface TcpFacts {
  congestion: string;
  /** The send buffer of a sender, the receive buffer of a receiver. Linux doubles a request. */
  bufferBytes: number;
  /** Payload of a full segment, and the TCP options beside it. */
  segmentBytes: number;
  optionBytes: number;
  threads: number;
}

export interface TcpSnapshot {
  /** Why the measurement is over. `broken` means that a connection was closed or failed. */
  end?: 'complete' | 'stopped' | 'deadline' | 'broken';
  /** With `broken`, negative as in libuv. */
  errno: number;
  /** What `atNs` counts from. A receiver has none until data comes. */
  origin?: Monotonic;
  /** Written or read so far, with the warm-up and without the preamble. */
  streamBytes: number[];
  /** Those since the last snapshot. There is one after `omit`, each interval and the end. */
  marks: TcpMark[];
  facts: TcpFacts;
}

/** Parallel connections whose data stays in the addon. Errors have a `code` such as `ECONNREFUSED`. */
export interface TcpFlow {
  /** The listening port, or that of the first connection. */
  port(): number;
  /** Moves the set-up on without blocking, and counts the connections that are ready. */
  advance(): number;
  /** One of these, once, when all are ready. The connections outlast the measurement. */
  send(plan: TcpPlan): void;
  receive(plan: TcpPlan): void;
  /** Only between the start and `close`. */
  snapshot(): TcpSnapshot;
  /** Ends the measurement and the writing. A receiver goes on discarding. */
  stop(): void;
  /** Resets the connections. May be called again. */
  close(): void;
}

interface Ends {
  listens: boolean;
  local: SocketAddress | undefined;
  peer: SocketAddress;
}

interface NativeFlow extends Omit<TcpFlow, 'send' | 'receive'> {
  start(plan: Required<TcpPlan> & { sends: boolean }): void;
}

function open(options: TcpFlowOptions & Ends): TcpFlow {
  const addon = loadAddon<{ TcpFlow: new (options: TcpFlowOptions & Ends) => NativeFlow }>();
  const flow = withErrorCodes(() => new addon.TcpFlow(options));
  const start = (sends: boolean) => (plan: TcpPlan) => {
    const { interval = seconds(1), overrun = 0, bitsPerSecond = 0 } = plan;
    withErrorCodes(() => {
      flow.start({ ...plan, interval, overrun, bitsPerSecond, sends });
    });
  };
  return {
    port: () => flow.port(),
    advance: () => withErrorCodes(() => flow.advance()),
    send: start(true),
    receive: start(false),
    snapshot: () => flow.snapshot(),
    stop: flow.stop.bind(flow),
    close: flow.close.bind(flow),
  };
}

export function connectTcpFlow(
  options: TcpFlowOptions & { peer: SocketAddress; source?: string | undefined },
): TcpFlow {
  const local = options.source === undefined ? undefined : { address: options.source, port: 0 };
  return open({ ...options, listens: false, local });
}

/** Keeps only connections that come from the address `from` and begin with the preamble. */
export function listenTcpFlow(
  options: TcpFlowOptions & { local: SocketAddress; from: string },
): TcpFlow {
  return open({ ...options, listens: true, peer: { address: options.from, port: 0 } });
}
