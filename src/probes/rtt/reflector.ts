import { encodeErrorEstimate } from '../../clock/error-estimate.js';
import { interpretClock } from '../../clock/state.js';
import { readKernelClock } from '../../engine/clock.js';
import {
  openReflector,
  REFUSALS,
  type Reflector,
  type ReflectorClock,
  type ReflectorKey,
  type ReflectorOptions,
} from '../../engine/reflector.js';
import { errnoOf } from '../../errors.js';
import { SENT_TTL } from '../../protocols/owamp/test-packet.js';
import { OPEN_LAYOUT, SECURED_LAYOUT } from '../../protocols/stamp/layout.js';
import { taiSecondsOf } from '../../protocols/stamp/time.js';
import { interfaceOf, onFreePort, type Placement } from '../../streams/open.js';
import { parseNetwork } from '../../units/network.js';
import type { Monotonic } from '../../units/time.js';

/** RFC 8972, 5.4. The kernel does not tell which protocol keeps its clock, and NTP is the usual. */
const SYNC_SOURCE = { ntp: 1, freeRunning: 5 };
const CLOCK_INTERVAL_MS = 1000;

/**
 * Services that answer any datagram, with bytes that need not show it to be an answer: echo,
 * systat, daytime, quote of the day, chargen, time, DNS, TFTP, portmap, NTP, NetBIOS and SNMP.
 */
const ANSWERING_PORTS = Uint16Array.of(7, 11, 13, 17, 19, 37, 53, 69, 111, 123, 137, 161);

function readReflectorClock(): ReflectorClock {
  const kernel = readKernelClock();
  const state = interpretClock(kernel);
  return {
    errorEstimate: encodeErrorEstimate(state),
    syncSource: state.synchronized ? SYNC_SOURCE.ntp : SYNC_SOURCE.freeRunning,
    taiSeconds: taiSecondsOf(kernel?.taiOffsetSeconds),
  };
}

/** A reflector of TWAMP's and STAMP's packets, whose error estimate follows this host's clock. */
export function openClockedReflector(
  options: Omit<ReflectorOptions, 'ttl' | 'open' | 'secured' | 'refusedPorts'>,
): Pick<Reflector, 'setMembers' | 'start' | 'tally' | 'close'> & { port: number } {
  const reflector = openReflector({
    ...options,
    interface: options.interface ?? (options.hardware ? interfaceOf(options.address) : undefined),
    ttl: SENT_TTL,
    open: OPEN_LAYOUT,
    secured: SECURED_LAYOUT,
    refusedPorts: ANSWERING_PORTS,
  });
  const followClock = (): void => {
    reflector.setClock(readReflectorClock());
  };
  followClock();
  const timer = setInterval(followClock, CLOCK_INTERVAL_MS).unref();
  return {
    port: reflector.port(),
    setMembers(members) {
      reflector.setMembers(members);
    },
    start: reflector.start.bind(reflector),
    tally: reflector.tally.bind(reflector),
    close() {
      clearInterval(timer);
      reflector.close();
    },
  };
}

export interface SessionReflectorOptions {
  placement: Placement;
  /** Taken if it is free and in the placement's range, which is what a firewall lets in. */
  port: number;
  /** The only address that is answered, at whatever port it is seen to use. */
  peer: string;
  dscp: number;
  secured: boolean;
  seals?: ReflectorKey | undefined;
  maxBitsPerSecond: number;
  deadline?: Monotonic;
}

export interface SessionReflector {
  port: number;
  start(): void;
  lastHeard(): Monotonic | undefined;
  /** Whether a packet has gone unanswered for the cap on bandwidth. */
  overRate(): boolean;
  close(): void;
}

const SESSION_BUFFER_BYTES = 1 << 20;

/** The reflector of one TWAMP session (RFC 5357, 4.2). */
export function openSessionReflector(options: SessionReflectorOptions): SessionReflector {
  const { placement, port: wanted, peer, dscp, secured, seals, maxBitsPerSecond } = options;
  // No packet has less than a bit, so only the bits set a limit.
  const rates = { packetsPerSecond: maxBitsPerSecond, bitsPerSecond: maxBitsPerSecond };
  const open = (port: number) =>
    openClockedReflector({
      address: placement.address,
      port,
      interface: placement.interface,
      hardware: placement.timestamps === 'hardware',
      session: true,
      stateful: true,
      answersOpen: !secured,
      keys: secured && seals ? [seals] : [],
      dscp,
      allowed: [parseNetwork(peer.replace(/%.*/, ''))],
      ofSource: rates,
      inAll: rates,
      bufferBytes: SESSION_BUFFER_BYTES,
      deadline: options.deadline,
    });
  const { first, last } = placement.ports;
  let wish = wanted >= first && wanted <= last;
  const reflector = onFreePort(placement.ports, (port) => {
    try {
      if (wish) return open(wanted);
    } catch (error) {
      if (errnoOf(error) !== 'EADDRINUSE') throw error;
      wish = false;
    }
    return open(port);
  });

  let closed: ReturnType<Reflector['tally']> | undefined;
  return {
    port: reflector.port,
    start() {
      if (!closed) reflector.start();
    },
    lastHeard: () => (closed ?? reflector.tally()).lastHeard,
    overRate() {
      const { refused } = closed ?? reflector.tally();
      return (['sourceRate', 'totalRate'] as const).some(
        (reason) => refused[REFUSALS.indexOf(reason)]?.count,
      );
    },
    close() {
      closed ??= reflector.tally();
      reflector.close();
    },
  };
}
