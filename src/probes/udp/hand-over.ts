import { PassThrough } from 'node:stream';

/**
 * Yields what `produce` emits, as it comes. The producer never waits for the reader, so a slow
 * reader keeps no lease. A reader that leaves aborts the producer's signal, and waits for its end.
 */
export async function* handOver<Item>(
  signal: AbortSignal | undefined,
  produce: (emit: (item: Item) => void, signal: AbortSignal) => Promise<void>,
): AsyncGenerator<Item, void> {
  const left = new AbortController();
  const items = new PassThrough({ objectMode: true });
  const produced = produce(
    (item) => void items.write(item),
    signal ? AbortSignal.any([signal, left.signal]) : left.signal,
  );
  const end = (): void => void items.end();
  produced.then(end, end);
  try {
    yield* items as AsyncIterable<Item>;
  } finally {
    left.abort();
    await produced;
  }
}
