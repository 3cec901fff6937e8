import { GaugeError } from '../errors.js';

export type Step = { read: number } | { write: Uint8Array };

/**
 * A stretch of conversation on a byte stream, without I/O. It yields what it wants done, and a
 * driver resumes it, after a read with exactly the bytes that it asked for.
 */
export type Exchange<Result> = Generator<Step, Result, Buffer>;

export function protocolError(message: string): GaugeError {
  return new GaugeError('protocol', 'peer', message);
}

/** Drives an exchange from bytes at hand. `truncated` makes the error for input that ends early. */
export function replay<Result>(
  exchange: Exchange<Result>,
  input: Buffer = Buffer.alloc(0),
  truncated: () => Error = () => protocolError('The message ends early.'),
): { result: Result; written: Buffer; consumed: number } {
  const written: Uint8Array[] = [];
  let consumed = 0;
  let step = exchange.next();
  while (!step.done) {
    if ('write' in step.value) {
      written.push(step.value.write);
      step = exchange.next();
      continue;
    }
    if (consumed + step.value.read > input.length) throw truncated();
    step = exchange.next(input.subarray(consumed, (consumed += step.value.read)));
  }
  return { result: step.value, written: Buffer.concat(written), consumed };
}
