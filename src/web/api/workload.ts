import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Archive } from '../../archive/archive.js';
import { busy, Refusal } from './refusal.js';

const LIMITS = {
  running: 2,
  waiting: 64,
  /** From the request to the last read, so that the error comes before the socket's timeout. */
  patienceMs: 25_000,
  /** How long reading may hold the event loop before the daemon's own work has a turn. */
  sliceMs: 10,
};

const isIterable = (value: unknown): value is AsyncIterable<unknown> =>
  typeof value === 'object' && value !== null && Symbol.asyncIterator in value;

/**
 * SQLite answers at once, so a long read never lets the event loop turn by itself. This view of
 * an archive calls `pause` after each answer and each item.
 */
function paced(archive: Archive, pause: () => Promise<void> | undefined): Archive {
  async function* each(items: AsyncIterable<unknown>): AsyncGenerator {
    for await (const item of items) {
      yield item;
      await pause();
    }
  }
  const once = async (answer: unknown): Promise<unknown> => {
    const result = await answer;
    await pause();
    return result;
  };
  return new Proxy(archive, {
    get(target, key): unknown {
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function') return member;
      return (...given: unknown[]) => {
        const answer: unknown = member.apply(target, given);
        return isIterable(answer) ? each(answer) : once(answer);
      };
    },
  });
}

/** Keeps reading for the dashboard from crowding out deliveries and heartbeats. */
export class Workload {
  /** The time that all reading has taken. */
  spentMs = 0;
  readonly #limits: typeof LIMITS;
  readonly #waiting: (() => void)[] = [];
  readonly #jobs = new Set<Promise<unknown>>();
  #running = 0;
  #closed = false;

  constructor(limits: Partial<typeof LIMITS> = {}) {
    this.#limits = { ...LIMITS, ...limits };
  }

  async run<Result>(archive: Archive, read: (archive: Archive) => Promise<Result>) {
    const { waiting } = this.#limits;
    if (this.#waiting.length >= waiting) throw busy(`${waiting} requests wait for the archive.`);
    const job = this.#run(archive, read);
    this.#jobs.add(job);
    return job.finally(() => this.#jobs.delete(job));
  }

  /** Ends each job at its next read. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#jobs);
  }

  async #run<Result>(archive: Archive, read: (archive: Archive) => Promise<Result>) {
    const { running, patienceMs, sliceMs } = this.#limits;
    const deadlineMs = performance.now() + patienceMs;
    if (this.#running < running) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    const startMs = performance.now();
    let sliceEndMs = 0;
    const giveWay = async (): Promise<void> => {
      await nextTurn();
      if (this.#closed) throw busy('The server is stopping.');
      if (performance.now() > deadlineMs) {
        const advice = 'Ask for a shorter span or fewer paths.';
        throw new Refusal(503, 'too-slow', `No answer within ${patienceMs / 1000} s. ${advice}`);
      }
      sliceEndMs = performance.now() + sliceMs;
    };
    try {
      await giveWay();
      return await read(
        paced(archive, () => (performance.now() < sliceEndMs ? undefined : giveWay())),
      );
    } finally {
      this.spentMs += performance.now() - startMs;
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}
