import { distribution } from '../../metrics/distribution.js';
import type { ResultRecord } from '../../record/record.js';
import type { Answer, Ask } from './flow.js';

export type Hop = NonNullable<ResultRecord['hops']>[number];
type Ending = NonNullable<ResultRecord['route']>;

/** An address at so many hops is a loop. Twice also comes of NAT, or of a route that changed. */
const LOOP_VISITS = 3;

/** Whether a probe got all the way. A firewall on the way may say "port unreachable" too. */
export function arrived(answer: Answer | undefined, destination: string): boolean {
  if (answer?.meaning === 'reply') return true;
  return (
    answer?.from === destination.replace(/%.*/, '') &&
    ['port-unreachable', 'prohibited', 'rejected'].includes(answer.meaning)
  );
}

/** Probes hop after hop, in rounds. What it knows can be read at any time. */
export class Survey {
  ending: Ending = { reached: false, reason: 'unfinished', reportedBy: null };
  /** By TTL less one; undefined for a probe without an answer. */
  readonly #answers: (Answer | undefined)[][] = [];

  constructor(
    private readonly ask: Ask,
    private readonly ends: { source: string; destination: string },
    private readonly limits: { maxHops: number; maxSilent: number },
  ) {}

  async round(): Promise<void> {
    const { maxHops, maxSilent } = this.limits;
    const visits = new Map<string, number>();
    let heard = 0;
    for (let ttl = 1; ttl <= maxHops; ttl++) {
      const answer = await this.ask({ ttl });
      const all = (this.#answers[ttl - 1] ??= []);
      all.push(answer);
      const known = answer ?? all.findLast(Boolean);
      if (known) {
        heard = ttl;
        visits.set(known.from, (visits.get(known.from) ?? 0) + 1);
      }
      const ending = known && this.#endingOf(known, visits.get(known.from) ?? 0);
      if (ending) {
        this.ending = ending;
        this.#answers.length = ttl;
        return;
      }
      if (ttl - heard >= maxSilent && !this.#answers.slice(ttl).flat().some(Boolean)) break;
    }
    this.ending = {
      reached: false,
      reason: heard === maxHops ? 'max-hops' : 'silent',
      reportedBy: null,
    };
  }

  /** Of the silent hops at the end, only the first is listed: the others may not exist. */
  hops(): Hop[] {
    const byHop = this.#withoutRefusal();
    const last = byHop.findLastIndex((all) => all.some(Boolean));
    const hops = byHop.slice(0, last + 2).map((all, index): Hop => {
      const answers = all.filter((answer) => answer !== undefined);
      const times = (address: string): number =>
        answers.filter(({ from }) => from === address).length;
      const addresses = [...new Set(answers.map(({ from }) => from))].sort(
        (a, b) => times(b) - times(a),
      );
      return {
        ttl: index + 1,
        address: addresses[0] ?? null,
        addresses,
        sent: all.length,
        lost: all.length - answers.length,
        limited: false,
        roundTripNs: distribution(Float64Array.from(answers, ({ roundTripNs }) => roundTripNs)),
      };
    });
    return hops.map((hop) => ({
      ...hop,
      limited: hops.slice(hop.ttl).some(({ lost, sent }) => lost / sent < hop.lost / hop.sent),
    }));
  }

  /** A hop, or this host, that cannot pass probes on answers higher TTLs too. It is no further hop. */
  #withoutRefusal(): (Answer | undefined)[][] {
    const { reason, reportedBy } = this.ending;
    if (reportedBy === null || reason === 'loop') return this.#answers;
    const ttl =
      1 +
      this.#answers.findIndex((all) =>
        all.some((answer) => answer?.from === reportedBy && answer.meaning === 'time-exceeded'),
      );
    if (ttl === 0 && reportedBy !== this.ends.source) return this.#answers;
    return this.#answers
      .slice(0, ttl + 1)
      .map((all, index) =>
        index < ttl ? all : all.map((answer) => (answer?.from === reportedBy ? undefined : answer)),
      );
  }

  #endingOf(answer: Answer, visits: number): Ending | undefined {
    const { meaning, from } = answer;
    if (arrived(answer, this.ends.destination))
      return { reached: true, reason: null, reportedBy: null };
    if (meaning === 'time-exceeded') {
      return visits < LOOP_VISITS
        ? undefined
        : { reached: false, reason: 'loop', reportedBy: from };
    }
    const named =
      meaning === 'prohibited' ||
      meaning === 'network-unreachable' ||
      meaning === 'host-unreachable';
    return { reached: false, reason: named ? meaning : 'rejected', reportedBy: from };
  }
}
