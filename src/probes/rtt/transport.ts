import type { SealOptions, SocketAddress } from '../../engine/stream.js';
import type { Route } from '../../net/resolve.js';
import type { Credentials } from '../../protocols/owamp/setup.js';
import type { Slot } from '../../schedule/slots.js';
import type { Target } from '../../units/address.js';
import type { Duration, Instant } from '../../units/time.js';

/** What a sender needs of a protocol: one session with a reflector. */
export interface Transport {
  /** Where test packets go. */
  peer: SocketAddress;
  /** Packets have the layout of the authenticated and encrypted modes. */
  secured: boolean;
  seals?: { request: SealOptions; reply: SealOptions } | undefined;
  /** The reflector numbers this session's replies itself, from 0. Undefined if nobody has said. */
  stateful: boolean | undefined;
  /** Seeds the schedule. */
  sid: Buffer;
  /** Resolves once the reflector is ready for packets. */
  start(): Promise<void>;
  /** Called after the last reply. Rejects if the peer had ended the session before. */
  stop(): Promise<void>;
  /** May be called again, and at any time. */
  close(): void;
  /** Whether a request outside the session has gone to the reflector. */
  knocked?(): boolean;
  /** Without a handshake: asks outside the session whether the port is closed, and who numbers. */
  inquire?(signal?: AbortSignal): Promise<{ refusal?: Error | undefined; stateful: boolean }>;
}

/** What a protocol is told in order to set a session up. */
export interface SessionWish {
  target: Target;
  /** The target's addresses, by preference. */
  addresses: readonly [string, ...string[]];
  route: Route;
  patience: Duration;
  credentials: Credentials;
  slots: readonly Slot[];
  packets: number;
  /** The UDP payload of a request. Undefined asks for the least that is as long as its reply. */
  payload: number | undefined;
  timeout: Duration;
  dscp: number;
  /** Of a window of a continuous test. Other tests begin as soon as `start` resolves. */
  begin?: Instant | undefined;
  signal?: AbortSignal | undefined;
  /** Opens the sender's socket on a local address and gives its port. The caller closes it. */
  bind(address: string): number;
}
