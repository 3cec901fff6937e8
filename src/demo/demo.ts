import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { usageError } from '../errors.js';
import { generateKey } from '../link/key.js';
import { askStatus } from '../status/socket.js';
import { sleep } from '../units/sleep.js';
import { seconds } from '../units/time.js';
import { webOptions } from '../web/options.js';
import { Daemon } from './daemon.js';
import { demoFolder, MESH_FILE } from './folder.js';
import { Impairment } from './impairment.js';
import { demoMesh, HOSTS, IMPAIRED, KEY_FILE, PORT_COUNT, reflectorPort } from './mesh.js';
import type { DemoSettings } from './options.js';
import { freePorts, isFree } from './ports.js';

/** The path is sound at first, so that the change can be seen and diagnosed. */
const FIRST_CALM = seconds(12);
const CONGESTION = seconds(60);
const CALM = seconds(45);

export interface DemoEvents {
  started(where: { url: string; folder: string }): Promise<unknown>;
  tell(message: string): void;
}

async function weather(relay: Impairment, signal: AbortSignal, events: DemoEvents): Promise<void> {
  const path = IMPAIRED.join(' → ');
  await sleep(FIRST_CALM, signal);
  while (!signal.aborted) {
    relay.congested = !relay.congested;
    events.tell(relay.congested ? `${path} now queues and drops packets.` : `${path} is clear.`);
    await sleep(relay.congested ? CONGESTION : CALM, signal);
  }
}

/** Runs a collector and agents on loopback, until `stop` or for the duration. */
export async function runDemo(
  settings: DemoSettings,
  stop: AbortController,
  events: DemoEvents,
): Promise<void> {
  const firstPort = await freePorts(PORT_COUNT + 1);
  const usual = webOptions.webPort.default;
  const wanted = settings.webPort ?? ((await isFree(usual)) ? usual : 0);
  const webPort = wanted === 0 ? firstPort + PORT_COUNT : wanted;
  const folder = await demoFolder(settings.data);
  const meshFile = join(folder.path, MESH_FILE);
  const relay = await Impairment.start(reflectorPort(firstPort));
  const daemons: Daemon[] = [];
  const start = (name: string, words: string[]): Daemon => {
    const daemon = new Daemon(name, words, join(folder.path, `${name.replace(' ', '-')}.log`));
    daemons.push(daemon);
    return daemon;
  };
  /** Gives up on the work if a daemon ends or the time is up. */
  const watch = async (work: Promise<unknown>): Promise<boolean> => {
    const failures = daemons.map(async ({ ended }) => Promise.reject(await ended));
    await Promise.race([work, over, ...failures]);
    return !stop.signal.aborted;
  };
  const over = sleep(settings.duration, stop.signal).then(() => {
    stop.abort();
  });
  try {
    if (await askStatus(folder.path, 'collector')) {
      throw usageError(`A demo is running in ${folder.path} already.`);
    }
    await writeFile(meshFile, demoMesh(firstPort, relay.port));
    await writeFile(join(folder.path, KEY_FILE), `${generateKey()}\n`, { mode: 0o600 });
    const local = ['--bind', '127.0.0.1', '--web-port', String(webPort)];
    const collector = start('collector', ['collector', meshFile, '--data', folder.path, ...local]);
    if (!(await watch(collector.ready))) return;
    const agents = HOSTS.map(({ name }) => {
      const own = ['--as', name, '--data', join(folder.path, name), '--no-web'];
      return start(`agent ${name}`, ['agent', meshFile, ...own]);
    });
    if (!(await watch(Promise.all(agents.map(({ ready }) => ready))))) return;
    await events.started({ url: `http://127.0.0.1:${webPort}/`, folder: folder.path });
    await watch(weather(relay, stop.signal, events));
  } finally {
    stop.abort();
    const [collector, ...agents] = daemons;
    await Promise.all(agents.map((agent) => agent.stop()));
    await collector?.stop();
    relay.close();
    await folder.leave();
  }
}
