import { addressFromBytes } from '../units/address.js';
import type { Duration, Monotonic } from '../units/time.js';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { ReceiveOptions, SocketAddress } from './stream.js';

/** A payload starts with the probe's number and a token. */
export const LEAST_PROBE_PAYLOAD = 8;

export interface PathRoute {
  peer: SocketAddress;
  local: SocketAddress;
  interface?: string | undefined;
  tos: number;
}

export interface ProberOptions
  extends PathRoute, Pick<ReceiveOptions, 'capacity' | 'bufferBytes' | 'drainEvery'> {
  /** `udp` never fragments, whatever path MTU the kernel remembers. The others send ICMP echoes. */
  socket: 'udp' | 'ping' | 'raw';
  /** Every time counts from here. */
  origin: Monotonic;
  /** A probe later than this is skipped. */
  lateLimit: Duration;
  precise: boolean;
}

const KINDS = ['called', 'unsent', 'left', 'reply', 'icmp', 'local-mtu'] as const;

/** Each probe is either `called` or `unsent`, in order. `left` is the kernel's send stamp. */
export interface ProbeEvent {
  kind: (typeof KINDS)[number];
  /** Counted from 0; -1 for an answer that does not quote the number. */
  probe: number;
  timeNs: number;
  /** Whether the time is the kernel's stamp. */
  kernel: boolean;
  ttl: number;
  type: number;
  code: number;
  /** The MTU of `local-mtu` and of "too big"; the errno of `unsent`, or 0 for a skipped probe. */
  info: number;
  from(): string;
}

type Batch = Record<'kind' | 'kernel' | 'ttl' | 'type' | 'code' | 'from', Uint8Array> &
  Record<'probe' | 'timeNs', Float64Array> & { info: Uint32Array; drops: number };

/** Numbered probes that the timing thread sends. Answers to other sockets' probes are left out. */
export interface Prober {
  schedule(probes: { offsetsNs: Float64Array; payloadBytes: number; ttl: number }): void;
  /** Forgets the rest of the schedule. */
  stopSending(): void;
  /** `drops` counts since the prober was opened. */
  take(): Batch;
  /** May be called again. */
  close(): void;
}

export function openProber(options: ProberOptions): Prober {
  const addon = loadAddon<{ Prober: new (options: ProberOptions) => Prober }>();
  return withErrorCodes(() => new addon.Prober(options));
}

export function* eventsOf(batch: Batch): Generator<ProbeEvent> {
  for (const [row, kind] of batch.kind.entries()) {
    yield {
      kind: KINDS[kind] ?? 'unsent',
      probe: batch.probe[row] ?? -1,
      timeNs: batch.timeNs[row] ?? NaN,
      kernel: batch.kernel[row] === 1,
      ttl: batch.ttl[row] ?? 0,
      type: batch.type[row] ?? 0,
      code: batch.code[row] ?? 0,
      info: batch.info[row] ?? 0,
      from: () => addressFromBytes(batch.from.subarray(16 * row, 16 * row + 16)),
    };
  }
}
