import { existsSync } from 'node:fs';
import { GaugeError, quote, usageError } from '../../errors.js';
import { Logs } from '../../log/log.js';
import { serveStatus } from '../../status/socket.js';
import { within } from '../../units/sleep.js';
import { seconds } from '../../units/time.js';
import { RingStore } from '../memory.js';
import { callAgent, expectAnswer } from './channel.js';

const PATIENCE = seconds(20);

/** Replaces a ring's voters by the members of this host's file: now, or when its agent starts. */
export async function resetRing(dataDir: string, ring: string): Promise<'now' | 'later'> {
  const agent = await callAgent(dataDir);
  if (!agent) {
    await resetFolder(dataDir, ring);
    return 'later';
  }
  const mute = (): Error =>
    new GaugeError('agent', 'local', 'The agent does not answer. It may still reset the ring.');
  try {
    agent.send({ kind: 'reset', ring });
    expectAnswer(await within(agent.receive(), PATIENCE, undefined, mute), 'done');
    return 'now';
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
    const memory = store.load(ring);
    if (!memory) throw unknown;
    // Only the agent knows the members. Erased state would lose a vote that may still bind, and
    // other hosts would bring the old voters back.
    const marked = { ...memory, resetOwed: true };
    await store.save(ring, marked);
  } finally {
    lock.close();
  }
}
