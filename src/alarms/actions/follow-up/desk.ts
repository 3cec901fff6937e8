import {
  MOST_FOLLOW_UPS,
  type Deliver,
  type FollowUpOrder,
} from '../../../archive/delivery/protocol.js';
import { printableLine } from '../../../outputs/printable.js';
import type { ValueOf } from '../../../protocols/peer/message.js';
import { onAbort } from '../../../units/sleep.js';
import { rejection, setback, type FollowUp } from '../action.js';

interface Waiting {
  order: FollowUpOrder;
  agent: string;
  settle(error?: Error): void;
}

/**
 * The collector's side. It cannot count on reaching an agent, so an order waits for the agent's
 * next call, and goes out with every receipt until it is answered.
 */
export class FollowUpDesk {
  readonly #waiting = new Set<Waiting>();

  readonly ask: FollowUp = ({ id, task, from, to }, signal) =>
    new Promise((resolve, reject) => {
      let release: (() => void) | undefined = undefined;
      const waiting: Waiting = {
        order: { id, task, to },
        agent: from,
        settle: (error) => {
          this.#waiting.delete(waiting);
          release?.();
          if (error) reject(error);
          else resolve();
        },
      };
      this.#waiting.add(waiting);
      release = onAbort(signal, () => {
        waiting.settle(setback(`The agent ${from} did not answer.`));
      });
    });

  /** Takes the answers that a call brings, and gives the orders for its receipt. */
  exchange({ agent, passing, followUps, answers }: ValueOf<typeof Deliver>): FollowUpOrder[] {
    const own = (): Waiting[] => [...this.#waiting].filter((each) => each.agent === agent);
    // A `run` from cron may share its name with an agent that will call later.
    if (passing) return [];
    for (const waiting of own()) {
      const answer = answers?.find(({ id }) => id === waiting.order.id);
      const told = `The agent ${agent} did not run it. ${printableLine(answer?.reason ?? '')}`;
      if (!followUps) waiting.settle(rejection(`The agent ${agent} is too old for follow-ups.`));
      else if (answer?.verdict === 'started') waiting.settle();
      else if (answer) waiting.settle((answer.verdict === 'later' ? setback : rejection)(told));
    }
    return own()
      .slice(0, MOST_FOLLOW_UPS)
      .map(({ order }) => order);
  }
}
