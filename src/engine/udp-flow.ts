import { sleep, sleepUntil } from '../units/sleep.js';
import { monotonicNow, plus, type Monotonic } from '../units/time.js';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { SocketAddress } from './stream.js';
import type { FlowDistributions, FlowSnapshot } from './udp-flow-counts.js';

export * from './udp-flow-counts.js';

export interface UdpFlowOptions extends SocketAddress {
  interface?: string | undefined;
  tos?: number | undefined;
}

/** Where a packet's fields stand. All are big-endian, and within the first 64 bytes. */
export interface PacketLayout {
  sequenceAt: number;
  sequenceBits: 32 | 64;
  firstSequence: number;
  timeAt: number;
  /**
   * `ns`: 64 bits, from the first packet after the warm-up, so both ends agree on the intervals.
   * `seconds-microseconds`: 32 bits each, from any origin, as iperf3 has it.
   */
  timeFormat: 'ns' | 'seconds-microseconds';
  /** Bytes that mark a packet as this test's. One without them is a stray. */
  tag?: { at: number; bytes: Uint8Array } | undefined;
}

export type Offload = 'on' | 'off' | 'auto';

interface Shape {
  layout: PacketLayout;
  /** Up to 65,527. A datagram of another size is a stray. */
  payloadBytes: number;
  /** Packets that go first, in the same rhythm, and are in no count. Give both ends the same. */
  warmUp?: number | undefined;
  /** Packets after the warm-up. To a receiver, a later sequence number is a stray. */
  count?: number | undefined;
  /** GSO or GRO. `auto`, the default, uses it only at rates that single packets cannot reach. */
  offload?: Offload | undefined;
  /** One second by default, and at least a millisecond. */
  intervalNs?: number | undefined;
}

export type FlowReceiveOptions = Shape;

/** The first of `count`, `durationNs` and `deadline` ends the sending. One must be given. */
export interface FlowSendOptions extends Shape {
  /** From the start of one packet, or burst, to the next. May be fractional; 0 is flat out. */
  gapNs: number;
  /** Packets sent back to back in each gap: 1 by default, and at most a million. */
  burst?: number | undefined;
  /** From the end of the warm-up. A late sender gets a tenth more, up to 100 ms, to catch up. */
  durationNs?: number | undefined;
  /** Checked before every send call. */
  deadline?: Monotonic | undefined;
}

export interface FlowDatagram {
  data: Uint8Array;
  from: SocketAddress;
}

interface NativeFlow {
  port(): number;
  connect(peer: SocketAddress): void;
  sendDatagram(data: Uint8Array, to?: SocketAddress): void;
  readDatagram(): FlowDatagram | null;
  send(options: FlowSendOptions): void;
  receive(options: FlowReceiveOptions): void;
  snapshot(): FlowSnapshot;
  distributions(): FlowDistributions;
  stop(): void;
  close(): void;
}

const POLL_NS = 2e6;

/** A UDP socket and a thread that sends or receives one test. Errors have Node's `code`. */
export class UdpFlow {
  readonly #native: NativeFlow;

  constructor(options: UdpFlowOptions) {
    const addon = loadAddon<{ UdpFlow: new (options: UdpFlowOptions) => NativeFlow }>();
    this.#native = withErrorCodes(() => new addon.UdpFlow(options));
  }

  port(): number {
    return this.#native.port();
  }

  /** From here on the kernel admits only this peer. With port 0, that is any of its ports. */
  connect(peer: SocketAddress): void {
    withErrorCodes(() => {
      this.#native.connect(peer);
    });
  }

  /** For a handshake, also while receiving. An ICMP error about an earlier one is passed over. */
  sendDatagram(data: Uint8Array, to?: SocketAddress): void {
    withErrorCodes(() => {
      this.#native.sendDatagram(data, to);
    });
  }

  /** The next datagram, or null if none waits. Not while `receive` runs. */
  readDatagram(): FlowDatagram | null {
    return withErrorCodes(() => this.#native.readDatagram());
  }

  /** Waits for a datagram. Null once the patience is over or the signal aborts. */
  async nextDatagram(patienceNs: number, signal?: AbortSignal): Promise<FlowDatagram | null> {
    const end = plus(monotonicNow(), patienceNs);
    for (;;) {
      const datagram = this.readDatagram();
      if (datagram || signal?.aborted || monotonicNow() >= end) return datagram;
      const next = plus(monotonicNow(), POLL_NS);
      await sleepUntil(next < end ? next : end, signal);
    }
  }

  /** Starts sending to the connected peer. After `stop`, a flow can send or receive anew. */
  send(options: FlowSendOptions): void {
    withErrorCodes(() => {
      this.#native.send(options);
    });
  }

  /** Starts counting, with whatever waits in the socket, until `stop`. */
  receive(options: FlowReceiveOptions): void {
    withErrorCodes(() => {
      this.#native.receive(options);
    });
  }

  /** The counts so far. Cheap, and still there after `stop`. */
  snapshot(): FlowSnapshot {
    return withErrorCodes(() => this.#native.snapshot());
  }

  /** A receiver's histograms so far. */
  distributions(): FlowDistributions {
    return this.#native.distributions();
  }

  /** Resolves when the sender has ended. The signal stops it. */
  async sent(signal?: AbortSignal): Promise<NonNullable<FlowSnapshot['sender']>> {
    for (;;) {
      if (signal?.aborted) this.stop();
      const { sender } = this.snapshot();
      if (!sender) throw new Error('The flow is not sending');
      if (sender.ended) return sender;
      await sleep(10 * POLL_NS, signal);
    }
  }

  /** Ends the thread before it returns. A receiver first counts what waits in its socket. */
  stop(): void {
    this.#native.stop();
  }

  /** Stops, and frees the port. It may be called twice; nothing else may be called after it. */
  close(): void {
    this.#native.close();
  }
}

export function openUdpFlow(options: UdpFlowOptions): UdpFlow {
  return new UdpFlow(options);
}
