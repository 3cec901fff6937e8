import type { Layout } from '../protocols/stamp/layout.js';
import type { Network } from '../units/network.js';
import type { Monotonic } from '../units/time.js';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { SealOptions, SocketAddress } from './stream.js';

/** Why a datagram gets no reply, in the order of `ReflectorTally.refused`. */
export const REFUSALS = [
  'notAllowed',
  'notUnicast',
  'port',
  'short',
  'sourceRate',
  'totalRate',
  'forged',
  'open',
  'reflection',
  'sendFailed',
] as const;

export type Refusal = (typeof REFUSALS)[number];

/** A second's worth may come at once. Bits are those of the reply, with its IP and UDP headers. */
export interface Rates {
  packetsPerSecond: number;
  bitsPerSecond: number;
}

export interface ReflectorKey {
  request: SealOptions;
  reply: SealOptions;
}

/** Bound to `::`, it answers IPv4 as well. */
export interface ReflectorOptions extends SocketAddress {
  interface?: string | undefined;
  hardware: boolean;
  ttl: number;
  /** One session of TWAMP: one run of sequence numbers, and neither session ids nor TLVs. */
  session: boolean;
  /** Numbers the replies of each sender itself, instead of copying the sender's numbers. */
  stateful: boolean;
  /** Whether a request that no key opens is answered, in the `open` layout. */
  answersOpen: boolean;
  open: Layout;
  secured: Layout;
  keys: readonly ReflectorKey[];
  /** Without it, a reply has the DSCP that its request came with or asks for. */
  dscp?: number;
  allowed: readonly Network[];
  refusedPorts: Uint16Array;
  ofSource: Rates;
  inAll: Rates;
  bufferBytes: number;
  /** Nothing is answered after it. */
  deadline?: Monotonic | undefined;
}

export interface ReflectorClock {
  errorEstimate: number;
  /** For the Timestamp Information TLV. */
  syncSource: number;
  /** How far PTP's time is ahead of the wall clock. */
  taiSeconds: number;
}

/** Everything counts from when the reflector was opened. */
export interface ReflectorTally {
  /** `last` is the address of the latest sender that was refused for this reason. */
  refused: { count: number; last: string }[];
  /** By the socket, whose buffer was full. */
  drops: number;
  /** Of the last send that failed, negative as in libuv; 0 if none did. */
  errno: number;
  /** When the last acceptable request came. */
  lastHeard?: Monotonic;
}

/** A UDP socket whose arrivals the timing thread answers, whatever the event loop does meanwhile. */
export interface Reflector {
  port(): number;
  setClock(clock: ReflectorClock): void;
  /** Addresses that are answered besides `allowed`, each at its own rates and outside `inAll`. */
  setMembers(members: readonly (Rates & { address: string })[]): void;
  /** Until then, arrivals are thrown away. */
  start(): void;
  tally(): ReflectorTally;
  /** May be called again. */
  close(): void;
}

export function openReflector(options: ReflectorOptions): Reflector {
  const addon = loadAddon<{ Reflector: new (options: ReflectorOptions) => Reflector }>();
  return withErrorCodes(() => new addon.Reflector(options));
}
