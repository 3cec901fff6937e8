import { interrupted } from '../errors.js';
import { sleep } from '../units/sleep.js';
import { milliseconds, type Duration } from '../units/time.js';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { PathRoute } from './prober.js';

export interface HandshakeOutcome {
  /** Negative as in libuv; 0 if the port is open, or if `icmp` tells more. */
  errno: number;
  icmp?: { type: number; code: number; from: Uint8Array };
  /** From the call to the look that found the outcome. Looks are 100 µs or 0.5% apart. */
  elapsedNs: number;
  /** The kernel's time from SYN to SYN-ACK, in whole microseconds; 0 without one. */
  roundTripNs: number;
  retransmits: number;
}

type Options = PathRoute & { timeout: Duration };

interface Handshake {
  outcome(): HandshakeOutcome | undefined;
  close(): void;
}

/** One TCP connect on the timing thread. No data is sent. */
export async function shakeHands(
  options: Options,
  signal?: AbortSignal,
): Promise<HandshakeOutcome> {
  const addon = loadAddon<{ Handshake: new (options: Options) => Handshake }>();
  const handshake = withErrorCodes(() => new addon.Handshake(options));
  try {
    for (;;) {
      await sleep(milliseconds(10), signal);
      const outcome = handshake.outcome();
      if (outcome) return outcome;
      if (signal?.aborted) throw interrupted();
    }
  } finally {
    handshake.close();
  }
}
