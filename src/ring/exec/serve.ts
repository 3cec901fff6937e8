import { toFailure } from '../../errors.js';
import { onAbort, sleepUntil, within } from '../../units/sleep.js';
import { monotonicNow, plus, seconds, type Monotonic } from '../../units/time.js';
import type { Borrowed, Rings } from '../rings.js';
import { listen, type Channel } from './channel.js';

const PATIENCE = seconds(30);

type Lender = Pick<Rings, 'borrow' | 'reset'>;

/**
 * Answers `ring exec` and `ring reset` in the data folder. It lends turns and never hears of a
 * command. Close it after the rings, which wait for running commands to end.
 */
export async function serveRingCommands(
  dataDir: string,
  rings: Lender,
): Promise<{ close(): void }> {
  const channels = new Set<Channel>();
  const stopListening = await listen(dataDir, (channel) => {
    channels.add(channel);
    void answer(channel, rings).finally(() => {
      channels.delete(channel);
      channel.close();
    });
  });
  return {
    close() {
      stopListening();
      for (const channel of channels) channel.close();
    },
  };
}

async function answer(channel: Channel, rings: Lender): Promise<void> {
  try {
    const mute = (): Error => new Error('The agent got no request in time.');
    const request = await within(channel.receive(), PATIENCE, undefined, mute);
    if (request?.kind === 'reset') {
      await rings.reset(request.ring);
      channel.send({ kind: 'done' });
    } else if (request?.kind === 'borrow') {
      const over = new AbortController();
      const isDone = channel.receive().then((message) => {
        over.abort();
        return message?.kind === 'done';
      });
      channel.send({ kind: 'queued', now: monotonicNow() });
      const turn = await rings.borrow(request.ring, { signal: over.signal });
      if (!over.signal.aborted) await lend(channel, turn, request.limitNs, isDone);
      turn.done();
    }
  } catch (error) {
    const { code, message } = toFailure(error);
    channel.send({ kind: 'refused', code, message });
  }
}

/** Resolves when the borrower says that nothing runs, or else when all that it was granted is over. */
async function lend(
  channel: Channel,
  turn: Borrowed,
  limitNs: number,
  isDone: Promise<boolean>,
): Promise<void> {
  const limit = plus(monotonicNow(), limitNs);
  const done = new AbortController();
  let granted = monotonicNow();
  let connected = true;
  const grant = (until: Monotonic): void => {
    if (!connected || granted === limit) return;
    granted = until < limit ? until : limit;
    channel.send({ kind: 'lease', until: granted, last: granted === limit });
  };
  void isDone.then((saidSo) => {
    connected = false;
    if (saidSo) done.abort();
  });
  grant(turn.until());
  turn.onExtend(grant);
  const unlisten = onAbort(turn.signal, () => {
    channel.send({ kind: 'stop' });
  });
  while (monotonicNow() < granted && !done.signal.aborted) await sleepUntil(granted, done.signal);
  connected = false;
  unlisten();
}
