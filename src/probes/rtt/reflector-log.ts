import { getSystemErrorName } from 'node:util';
import { REFUSALS, type ReflectorTally, type Refusal } from '../../engine/reflector.js';
import { allowHint } from '../../server/access.js';
import type { Log } from '../../server/service.js';
import { between, seconds, type Monotonic } from '../../units/time.js';

const QUIET = seconds(10);

const REASONS: Record<Refusal, (last: string, tally: ReflectorTally) => string> = {
  notAllowed: allowHint,
  notUnicast: () => 'broadcasts and multicasts are not answered',
  port: () => 'the source port is 0, or that of a service which would answer the reply',
  short: () => 'too short for a test packet',
  sourceRate: () =>
    'over the limit for one peer (--max-peer-stamp-rate, --max-peer-bandwidth), so the sender sees loss',
  totalRate: () =>
    'over the limit for all peers (--max-stamp-rate, --max-bandwidth), so senders see loss',
  forged: () => "the HMAC fits none of this server's keys (--passphrases, --stamp-user)",
  open: () => 'not authenticated, and --modes leaves out open',
  reflection: () => "a reflector's reply, and answering it would start a loop",
  sendFailed: (_last, { errno }) => `the reply could not be sent (${getSystemErrorName(errno)})`,
};

const packets = (count: number): string => (count === 1 ? '1 packet' : `${count} packets`);

/** Tells what a reflector left unanswered: each reason at once, and then at most every 10 s. */
export class RefusalLog {
  readonly #log: Log;
  readonly #told = new Map<string, { count: number; at: Monotonic }>();

  constructor(log: Log) {
    this.#log = log;
  }

  update(tally: ReflectorTally, now: Monotonic): void {
    const tell = (topic: string, count: number, line: (fresh: string) => string): void => {
      const told = this.#told.get(topic);
      const fresh = count - (told?.count ?? 0);
      if (fresh === 0 || (told && between(told.at, now) < QUIET)) return;
      this.#told.set(topic, { count, at: now });
      // The kernel's count of drops wraps.
      this.#log('warn', `STAMP: ${line(packets(fresh < 0 ? fresh >>> 0 : fresh))}.`);
    };
    REFUSALS.forEach((reason, index) => {
      const { count = 0, last = '' } = tally.refused[index] ?? {};
      tell(
        reason,
        count,
        (fresh) => `refused ${fresh}, the last from ${last}: ${REASONS[reason](last, tally)}`,
      );
    });
    tell(
      'drops',
      tally.drops,
      (fresh) =>
        `this host dropped ${fresh} unread. If it is not overloaded, raise net.core.rmem_max`,
    );
  }
}
