import { existsSync } from 'node:fs';
import { GaugeError, quote, usageError } from '../../errors.js';
import { Logs } from '../../log/log.js';
import { serveStatus } from '../../status/socket.js';
import { within } from '../../units/sleep.js';
import { seconds } from '../../units/time.js';
import { RingStore } from '../memory.js';
import { callAgent, expectAnswer } from './channel.js';

const PATIENCE = seconds(20);

/** Makes this host forget a ring's voters: through its agent, or in the folder if none runs. */
export async function resetRing(dataDir: string, ring: string): Promise<void> {
  const agent = await callAgent(dataDir);
  if (!agent) return resetFolder(dataDir, ring);
  const mute = (): Error =>
    new GaugeError('agent', 'local', 'The agent does not answer. It may still reset the ring.');
  try {
    agent.send({ kind: 'reset', ring });
    expectAnswer(await within(agent.receive(), PATIENCE, undefined, mute), 'done');
  } finally {
    agent.close();
  }
}

async function resetFolder(dataDir: string, ring: string): Promise<void> {
  const unknown = usageError(
    `No agent runs on ${dataDir}, and nothing of a ring ${quote(ring)} is stored there. ` +
      'Spell it as the mesh file does, or give --data.',
  );
  if (!existsSync(dataDir)) throw unknown;
  // The agent's lock, so that none starts on the old state meanwhile.
  const lock = await serveStatus(dataDir, 'agent', () => {
    throw new Error('a ring is being reset');
  });
  try {
    const store = RingStore.open(dataDir, new Logs().of('agent'));
    if (!store.load(ring)) throw unknown;
    await store.forget(ring);
  } finally {
    lock.close();
  }
}
