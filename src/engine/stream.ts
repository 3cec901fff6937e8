import type { Duration, Instant, Monotonic } from '../units/time.js';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';

/** The values of a `source` column, in rising order of exactness. */
export const STAMP_SOURCES = ['unknown', 'user', 'kernel', 'hardware'] as const;

export interface SocketAddress {
  address: string;
  port: number;
}

export interface StreamOptions extends SocketAddress {
  interface?: string;
  ttl: number;
  tos: number;
  /** Stamps from the NIC behind `interface`, moved onto the system's clock. */
  hardware?: boolean;
  /** Every time that the stream returns counts from here, on the wall clock. */
  origin: Instant;
}

/** How test packets are signed, and then encrypted. */
export interface SealOptions {
  /** Empty for no cipher. */
  aesKey: Uint8Array;
  hmacKey: Uint8Array;
  /** The HMAC's hash, in place of SHA-1. */
  sha256: boolean;
  /** AES-128-CBC from byte 0, with a zero IV. */
  encryptedBytes: number;
  /** The HMAC covers this much plaintext, from byte 0. */
  signedBytes: number;
  /** Where its first 16 bytes go. */
  hmacAt: number;
}

export interface SendOptions {
  /** Sent as it is, but for a 32-bit sequence number from 0 and a time at these offsets. */
  packet: Uint8Array;
  sequenceAt: number;
  stampAt: number;
  start: Monotonic;
  /** A packet later than this is skipped. */
  lateLimit: Duration;
  /** A packet that cannot be sent before this is skipped. */
  deadline?: Monotonic | undefined;
  /** Room for packets that wait in this host's queues, in place of the system's default. */
  bufferBytes?: number;
  /** How long a packet may wait in this host's queues for the kernel's stamp. */
  stampWait: Duration;
  /** Spin for the last stretch before each packet. */
  precise: boolean;
  /**
   * How long a relaxed packet may wait to share a wake-up while 64 or more streams send, and how
   * long for a precise packet to pass.
   */
  slack?: Duration;
  /** NTP's, if not given. */
  stampFormat?: 'ntp' | 'ptp';
  /** How far PTP's time scale, TAI, is ahead of the wall clock. */
  ptpOffsetSeconds?: number;
  seal?: SealOptions | undefined;
}

export interface ReceiveOptions {
  /** How much of each datagram is returned. A shorter one is filled with zeros. */
  headBytes: number;
  /** A datagram shorter than this is ignored (default: `headBytes`). */
  leastBytes?: number;
  /** Must lie within the head, which is returned as plaintext. */
  seal?: SealOptions | undefined;
  /** Arrivals held between two takes. Those beyond count as drops. */
  capacity: number;
  bufferBytes: number;
  drainEvery: Duration;
}

/** The next packets of the schedule, in sequence. Times are NaN for one that was not sent. */
export interface SentBatch {
  calledNs: Float64Array;
  sentNs: Float64Array;
  source: Uint8Array;
  /** Of the last send that failed, negative as in libuv; 0 if none did. */
  errno: number;
}

export interface ReceivedBatch {
  /** `headBytes` for each datagram. */
  heads: Uint8Array;
  receivedNs: Float64Array;
  source: Uint8Array;
  bytes: Uint16Array;
  ttl: Uint8Array;
  tos: Uint8Array;
  /** Since the stream was opened. */
  drops: number;
  /** Datagrams ignored because their seal did not hold, since the stream was opened. */
  forged: number;
}

/** A UDP socket that the timing thread serves, whatever the event loop does meanwhile. */
export interface Stream {
  port(): number;
  /** Port 0 admits every port of the address, and cannot be sent to. */
  connect(peer: SocketAddress): void;
  receive(options: ReceiveOptions): void;
  send(options: SendOptions): void;
  /** Appends send times, in nanoseconds after `start`. */
  schedule(offsetsNs: Float64Array): void;
  /** Swaps in a packet of the same size. */
  replacePacket(packet: Uint8Array): void;
  /** Forgets the rest of the schedule. */
  stopSending(): void;
  /** Stops at the first packet whose stamp may still come, unless `all` is set. */
  takeSent(all: boolean): SentBatch;
  takeReceived(): ReceivedBatch;
  isOpen(): boolean;
  /** May be called again. */
  close(): void;
}

export function openStream(options: StreamOptions): Stream {
  const addon = loadAddon<{ Stream: new (options: StreamOptions) => Stream }>();
  return withErrorCodes(() => new addon.Stream(options));
}
