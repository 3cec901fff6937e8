import type { ServerResponse } from 'node:http';
import type { Filter } from '../../archive/archive.js';
import type { ResultRecord } from '../../record/record.js';
import { SAFETY_HEADERS } from '../reply.js';
import { busy } from './refusal.js';

export type StreamFilter = Pick<Filter, 'source' | 'destination' | 'test' | 'task'>;

const LIMITS = {
  readers: 32,
  /** A reader for whom more than this waits is behind. */
  backlogBytes: 2 ** 20,
  /** What may wait at any moment. One transaction's records come in a single turn. */
  burstBytes: 16 * 2 ** 20,
  /** How long a reader may be behind. */
  graceMs: 5000,
  heartbeatMs: 10_000,
};

interface Reader {
  filter: StreamFilter;
  behindSinceMs?: number | undefined;
}

function passes(record: ResultRecord, { source, destination, test, task }: StreamFilter): boolean {
  return (
    (source ?? record.source.name) === record.source.name &&
    (destination ?? record.destination.name) === record.destination.name &&
    (test ?? record.test) === record.test &&
    (task ?? record.task) === record.task
  );
}

/** Server-sent events. A reader that falls behind is cut off, and so never misses records unaware. */
export class Streams {
  readonly #limits: typeof LIMITS;
  readonly #readers = new Map<ServerResponse, Reader>();

  constructor(limits: Partial<typeof LIMITS> = {}) {
    this.#limits = { ...LIMITS, ...limits };
  }

  get count(): number {
    return this.#readers.size;
  }

  add(response: ServerResponse, filter: StreamFilter): void {
    const { readers, heartbeatMs } = this.#limits;
    if (response.destroyed) return;
    if (this.count >= readers) throw busy(`All ${readers} streams are in use.`);
    response.writeHead(200, {
      ...SAFETY_HEADERS,
      'Cache-Control': 'no-store',
      'Content-Type': 'text/event-stream',
      'X-Accel-Buffering': 'no',
    });
    if (response.req.method === 'HEAD') {
      response.end();
      return;
    }
    const reader = { filter };
    this.#readers.set(response, reader);
    const heartbeat = setInterval(() => {
      this.#write(response, reader, ': alive\n\n');
    }, heartbeatMs);
    response.once('close', () => {
      clearInterval(heartbeat);
      this.#readers.delete(response);
    });
    response.write('retry: 3000\n\n');
  }

  send(record: ResultRecord): void {
    // One buffer for all, so that readers who lag hold the same memory.
    let event: Buffer | undefined;
    for (const [response, reader] of this.#readers) {
      if (!passes(record, reader.filter)) continue;
      event ??= Buffer.from(`event: record\ndata: ${JSON.stringify(record)}\n\n`);
      this.#write(response, reader, event);
    }
  }

  /** For when records were missed. */
  dropAll(): void {
    for (const response of this.#readers.keys()) response.destroy();
  }

  #write(response: ServerResponse, reader: Reader, event: Buffer | string): void {
    const { backlogBytes, burstBytes, graceMs } = this.#limits;
    const [waiting, nowMs] = [response.writableLength, performance.now()];
    reader.behindSinceMs = waiting > backlogBytes ? (reader.behindSinceMs ?? nowMs) : undefined;
    if (waiting > burstBytes || nowMs - (reader.behindSinceMs ?? nowMs) > graceMs) {
      this.#readers.delete(response);
      response.destroy();
    } else response.write(event);
  }
}
