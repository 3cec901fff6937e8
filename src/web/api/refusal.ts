import type { OutgoingHttpHeaders } from 'node:http';
import { isUsageError, toFailure } from '../../errors.js';
import { Reply } from '../reply.js';
import type { ErrorAnswer } from './types.js';

/** A request that is not answered, with its HTTP status. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(message);
  }
}

export const busy = (cause: string): Refusal =>
  new Refusal(503, 'busy', `${cause} Try again shortly.`, { 'Retry-After': 2 });

export function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (isUsageError(error)) return new Refusal(400, 'parameter', error.message);
  const { code, message } = toFailure(error);
  return new Refusal(code.startsWith('archive-') ? 503 : 500, code, message);
}

export function replyToError(error: unknown): Reply {
  const { status, code, message, headers } = refusalOf(error);
  return Reply.json({ error: { code, message } } satisfies ErrorAnswer, status, headers);
}
