import { constants } from 'node:os';
import { eventsOf, type ProbeEvent, type Prober } from '../../engine/prober.js';
import { GaugeError, interrupted } from '../../errors.js';
import { meaningOf, type IcmpMeaning } from '../../protocols/icmp.js';
import { sleep } from '../../units/sleep.js';
import { between, milliseconds, monotonicNow, type Monotonic } from '../../units/time.js';
import { unsentError } from '../path-parts.js';

export interface Answer {
  /** `reply` is a datagram from the destination, and `local-mtu` this host's refusal to send. */
  meaning: IcmpMeaning | 'reply' | 'local-mtu';
  from: string;
  roundTripNs: number;
  mtu: number;
}

export interface Question {
  ttl: number;
  /** Of the whole IP packet. */
  bytes?: number;
  /** The hop that is expected to answer, if not `ttl`. */
  hop?: number;
  waitNs?: number;
}

/** Resolves to undefined after silence. */
export type Ask = (question: Question) => Promise<Answer | undefined>;

export interface FlowSetting {
  family: 4 | 6;
  origin: Monotonic;
  intervalNs: number;
  timeoutNs: number;
  maxTimeNs: number;
  signal: AbortSignal | undefined;
}

const HEADER_BYTES = { 4: 28, 6: 48 };
export const SMALL_PAYLOAD = 32;
/** The kernel takes a moment to begin stamping arrivals. */
const FIRST_PROBE = milliseconds(30);
/** Linux sends 1,000 ICMP errors a second in all. */
const LEAST_GAP = milliseconds(2);
/** For so many timeouts, a probe without an answer may still get one. */
const DOUBT_TIMEOUTS = 5;

/**
 * Every probe has the same headers but for TTL and length, and a router need quote no more than
 * those. So only one probe is under way at a time.
 */
export class Flow {
  /** Whether every stamp behind a round trip was the kernel's. */
  readonly kernel = { send: true, receive: true };
  #next = 0;
  #lastNs: number;
  readonly #lastAtHop = new Map<number, number>();
  #doubtUntilNs = 0;

  constructor(
    private readonly prober: Prober,
    private readonly setting: FlowSetting,
  ) {
    this.#lastNs = this.#nowNs() + FIRST_PROBE;
  }

  readonly ask: Ask = async (question) => {
    const doubtful = this.#nowNs() < this.#doubtUntilNs;
    const first = await this.#probe(question, 0);
    if (!first?.anonymous || !doubtful) return first;
    // It may be the late answer to an earlier probe. Let this one's own pass, and ask again.
    return this.#probe(question, this.#lastNs + this.setting.timeoutNs);
  };

  #nowNs(): number {
    return between(this.setting.origin, monotonicNow());
  }

  async #probe(
    { ttl, bytes, hop = ttl, waitNs = this.setting.timeoutNs }: Question,
    notBeforeNs: number,
  ): Promise<(Answer & { anonymous: boolean }) | undefined> {
    const { family, intervalNs, timeoutNs } = this.setting;
    const pacedNs = (this.#lastAtHop.get(hop) ?? -Infinity) + intervalNs;
    const atNs = Math.max(this.#nowNs(), this.#lastNs + LEAST_GAP, pacedNs, notBeforeNs);
    const payloadBytes = bytes === undefined ? SMALL_PAYLOAD : bytes - HEADER_BYTES[family];
    const probe = this.#next++;
    await this.#pause(0);
    this.prober.schedule({ offsetsNs: Float64Array.of(atNs), payloadBytes, ttl });

    let sent: ProbeEvent | undefined;
    let localMtu = 0;
    for (;;) {
      await this.#pause(Math.max(atNs - this.#nowNs(), 0) + milliseconds(2));
      const nowNs = this.#nowNs();
      for (const event of eventsOf(this.prober.take())) {
        const { kind, timeNs, info } = event;
        if (kind === 'local-mtu') localMtu = info;
        else if (event.probe !== probe && event.probe !== -1) continue;
        else if (kind === 'unsent') {
          if (info !== constants.errno.EMSGSIZE || !localMtu) throw unsentError(info, 'Probes');
          return {
            meaning: 'local-mtu',
            from: '',
            roundTripNs: NaN,
            mtu: localMtu,
            anonymous: false,
          };
        } else if (kind === 'called' || kind === 'left') {
          sent = event;
          this.#lastNs = timeNs;
          this.#lastAtHop.set(hop, timeNs);
        } else if (sent && timeNs >= sent.timeNs && timeNs - sent.timeNs <= waitNs) {
          const meaning = kind === 'reply' ? kind : meaningOf(family, event);
          if (!meaning) continue;
          // This host's own "unreachable" is about a probe that never left.
          if (['time-exceeded', 'port-unreachable', 'reply'].includes(meaning))
            this.kernel.send &&= sent.kernel;
          this.kernel.receive &&= event.kernel;
          if (meaning === 'too-big') this.#lastAtHop.set(hop, pacedNs - intervalNs);
          if (notBeforeNs > 0) this.#doubtUntilNs = 0;
          return {
            meaning,
            from: event.from(),
            roundTripNs: timeNs - sent.timeNs,
            mtu: info,
            anonymous: event.probe === -1,
          };
        }
      }
      if (sent && nowNs - sent.timeNs > waitNs) {
        this.#doubtUntilNs = sent.timeNs + DOUBT_TIMEOUTS * timeoutNs;
        return undefined;
      }
    }
  }

  async #pause(ns: number): Promise<void> {
    const { signal, maxTimeNs } = this.setting;
    await sleep(Math.min(ns, maxTimeNs - this.#nowNs()), signal);
    if (signal?.aborted) throw interrupted();
    if (this.#nowNs() >= maxTimeNs) {
      throw new GaugeError(
        'time-limit',
        'local',
        'The trace reached its time limit. Raise --max-time.',
      );
    }
  }
}
