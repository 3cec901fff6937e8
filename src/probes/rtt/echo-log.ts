import type { ProbeEvent } from '../../engine/prober.js';
import { STAMP_SOURCES } from '../../engine/stream.js';
import type { Arrivals, SendLog } from '../../metrics/trace.js';
import { meaningOf } from '../../protocols/icmp.js';

const USER = STAMP_SOURCES.indexOf('user');
const KERNEL = STAMP_SOURCES.indexOf('kernel');
/** Rows for copies, beyond one for each packet. Further copies are only counted. */
const SPARE_ROWS = 4096;
const MOST_COMPLAINTS = 8;

/** Gathers the events of one series of echoes, in bounded memory. */
export class EchoLog implements SendLog {
  readonly calledNs: Float64Array;
  readonly sentNs: Float64Array;
  readonly source: Uint8Array;
  /** ICMP errors, counted by what they said and who said it. */
  readonly complaints = new Map<string, number>();
  /** Requests that the engine has sent or given up. */
  handled = 0;
  sent = 0;
  received = 0;
  extraCopies = 0;
  lastSentNs = 0;
  /** Of the last request that could not be sent. */
  errno = 0;
  kernelArrivals = true;
  readonly #answered: Uint8Array;
  readonly #arrivals: Arrivals;
  #rows = 0;

  constructor(
    packets: number,
    readonly family: 4 | 6,
    readonly timeoutNs: number,
  ) {
    this.calledNs = new Float64Array(packets).fill(NaN);
    this.sentNs = new Float64Array(packets).fill(NaN);
    this.source = new Uint8Array(packets);
    this.#answered = new Uint8Array(packets);
    const rows = 2 * packets + SPARE_ROWS;
    this.#arrivals = {
      sequence: new Uint32Array(rows),
      receivedNs: new Float64Array(rows),
      ttl: new Uint8Array(rows),
    };
  }

  add(event: ProbeEvent): void {
    const { kind, probe, timeNs } = event;
    if (kind === 'called') {
      this.handled++;
      this.sent++;
      this.calledNs[probe] = this.sentNs[probe] = this.lastSentNs = timeNs;
      this.source[probe] = USER;
    } else if (kind === 'unsent') {
      this.handled++;
      this.errno = event.info || this.errno;
    } else if (kind === 'left') {
      this.sentNs[probe] = timeNs;
      this.source[probe] = KERNEL;
    } else if (kind === 'reply') this.#arrive(event);
    else if (kind === 'icmp') {
      const meaning = meaningOf(this.family, event);
      const key = `${meaning ?? ''} from ${event.from()}`;
      if (meaning && (this.complaints.has(key) || this.complaints.size < MOST_COMPLAINTS)) {
        this.complaints.set(key, (this.complaints.get(key) ?? 0) + 1);
      }
    }
  }

  /** Takes back the requests whose replies could still have come. */
  abandon(nowNs: number): void {
    this.sentNs.forEach((ns, probe) => {
      if (!this.#answered[probe] && nowNs - ns < this.timeoutNs) this.sentNs[probe] = NaN;
    });
  }

  arrivals(): Arrivals {
    const { sequence, receivedNs, ttl } = this.#arrivals;
    const rows = this.#rows;
    return {
      sequence: sequence.subarray(0, rows),
      receivedNs: receivedNs.subarray(0, rows),
      ttl: ttl.subarray(0, rows),
    };
  }

  #arrive({ probe, timeNs, ttl, kernel }: ProbeEvent): void {
    if (!(timeNs - (this.sentNs[probe] ?? NaN) <= this.timeoutNs)) return;
    if (!this.#answered[probe]) {
      this.#answered[probe] = 1;
      this.received++;
      this.kernelArrivals &&= kernel;
    } else if (this.#rows - this.received >= this.#answered.length + SPARE_ROWS) {
      this.extraCopies++;
      return;
    }
    const row = this.#rows++;
    this.#arrivals.sequence[row] = probe;
    this.#arrivals.receivedNs[row] = timeNs;
    this.#arrivals.ttl[row] = ttl;
  }
}
