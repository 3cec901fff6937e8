import { randomBytes } from 'node:crypto';
import { readWallClock } from '../../engine/clock.js';
import { GaugeError } from '../../errors.js';
import { createSid, type SessionRequest } from '../../protocols/owamp/request.js';
import { sealsOf, securesTests, type Security } from '../../protocols/twamp/seals.js';
import type { Claim } from '../../server/quotas.js';
import type { ServerContext } from '../../server/service.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { sleep } from '../../units/sleep.js';
import { milliseconds, monotonicNow, plus, type Duration } from '../../units/time.js';
import { openSessionReflector } from './reflector.js';
import { admitTwamp, type ControlEnds } from './twamp-admission.js';

/** Mostly the buffer of its socket. */
const BYTES_PER_SESSION = 1_100_000;
const CHECK_INTERVAL = milliseconds(100);

/** One session in a TWAMP server, from its request until its reflector is closed. */
export class TwampSession {
  readonly sid: Buffer;
  readonly port: number;
  readonly #settings: ServerContext['settings'];
  readonly #timeout: Duration;
  readonly #bandwidth: number;
  readonly #claim: Claim;
  readonly #reflector: ReturnType<typeof openSessionReflector>;
  readonly #stopped = new AbortController();
  readonly #closed = new AbortController();

  /** Throws the reason for a refusal. The session is in `open` until it is closed. */
  constructor(
    request: SessionRequest,
    client: ControlEnds & Security,
    { settings, quotas }: ServerContext,
    private readonly open: Set<TwampSession>,
  ) {
    const secured = securesTests(client);
    const dscp = admitTwamp(request, client, secured);
    // A request names no rate, so each session takes a fixed share and is held to it.
    const { twampBandwidth, maxPeerBandwidth, maxBandwidth } = settings;
    const bandwidth = Math.min(twampBandwidth, maxPeerBandwidth, maxBandwidth);
    this.#settings = settings;
    this.#bandwidth = bandwidth;
    this.#timeout = request.timeout;
    this.sid = createSid(client.localAddress, readWallClock(), randomBytes(4));
    const amounts = { sessions: 1, bandwidth, memory: BYTES_PER_SESSION };
    this.#claim = quotas.claim(client.remoteAddress, amounts);
    try {
      this.#reflector = openSessionReflector({
        placement: { ...settings, address: client.localAddress },
        port: request.receiver.port,
        peer: client.remoteAddress,
        dscp,
        secured,
        seals: sealsOf(client, this.sid),
        maxBitsPerSecond: bandwidth,
      });
    } catch (error) {
      this.#claim.release();
      throw error;
    }
    this.port = this.#reflector.port;
    open.add(this);
  }

  /** Reflects until it is stopped or its sender is silent for REFWAIT. Rejects at a limit. */
  async reflect(): Promise<void> {
    const { twampRefwait, maxDuration } = this.#settings;
    const { signal } = this.#stopped;
    const began = monotonicNow();
    const latest = plus(began, maxDuration);
    this.#reflector.start();
    while (!signal.aborted) {
      const silentAt = plus(this.#reflector.lastHeard() ?? began, twampRefwait);
      if (monotonicNow() >= latest) {
        const message = `A session ran past the limit of ${formatDuration(maxDuration)} (--max-duration).`;
        throw new GaugeError('limit', 'peer', message);
      }
      // TWAMP has no way to tell the sender, who would take the missing replies for loss.
      if (this.#reflector.overRate()) {
        const message = `A session sent more than the limit of ${formatRate(this.#bandwidth)} (--twamp-bandwidth).`;
        throw new GaugeError('limit', 'peer', message);
      }
      if (monotonicNow() >= silentAt) this.close();
      else await sleep(CHECK_INTERVAL, signal);
    }
  }

  /** Packets still on their way are reflected for the request's Timeout (RFC 5357 §3.5). */
  stop(): void {
    this.#stopped.abort();
    void sleep(this.#timeout, this.#closed.signal).then(() => {
      this.close();
    });
  }

  close(): void {
    if (!this.open.delete(this)) return;
    this.#stopped.abort();
    this.#closed.abort();
    this.#reflector.close();
    this.#claim.release();
  }
}
