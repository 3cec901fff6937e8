import { formatDuration } from '../../units/duration.js';
import { onAbort, within } from '../../units/sleep.js';
import { setback, type Action, type FollowUp } from './action.js';
import { digestOf, receiverOf, type Letter } from './letters.js';

async function perform(action: Action, letter: Letter, signal: AbortSignal, followUp?: FollowUp) {
  const { notice, recipient, path } = letter;
  if (action.type === 'mail' && recipient !== undefined) {
    await (await import('./mail.js')).sendMail(action, notice, recipient, signal);
  } else if (action.type === 'webhook') {
    await (await import('./webhook.js')).postWebhook(action, notice, signal);
  } else if (action.type === 'trap') {
    await (await import('./trap.js')).sendTrap(action, notice, signal);
  } else if (action.type === 'test' && path && followUp) {
    const id = digestOf(notice.id + receiverOf(letter));
    await followUp({ ...path, id, task: action.task }, signal);
  } else throw new TypeError(`The letter is not one of a ${action.type} action.`);
}

function silenceOf(action: Action, { path }: Letter): string {
  const time = formatDuration(action.timeout);
  if (path) return `The agent ${path.from} did not call this collector within ${time}.`;
  const hint = action.type === 'trap' ? ' A wrong community also gets none.' : '';
  return `There was no answer within ${time}.${hint}`;
}

/** One try, which the action's timeout bounds as a whole. No error quotes a secret. */
export async function send(
  action: Action,
  letter: Letter,
  { followUp, signal }: { followUp?: FollowUp; signal?: AbortSignal } = {},
): Promise<void> {
  const over = new AbortController();
  const end = (): void => {
    over.abort();
  };
  const release = onAbort(signal, end);
  try {
    await within(perform(action, letter, over.signal, followUp), action.timeout, signal, () =>
      setback(signal?.aborted ? 'It was interrupted.' : silenceOf(action, letter)),
    );
  } finally {
    release();
    end();
  }
}
