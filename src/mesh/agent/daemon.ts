import { once } from 'node:events';
import { Logs } from '../../log/log.js';
import { Agent } from './agent.js';
import type { AgentOptions } from './options.js';

/** After the stop, for whatever a fault has left open. */
const LINGER_MS = 2000;

/** Runs an agent as this process, until `stop`. Resolves to whether it ended without a fault. */
export async function runAgent(
  file: string,
  name: string,
  options: AgentOptions,
  stop: AbortController,
): Promise<boolean> {
  const logs = new Logs();
  const log = logs.of('agent');
  const agent = await Agent.start(file, name, options, logs);
  const faults = { uncaught: 0 };
  process
    .on('SIGHUP', () => void agent.reload())
    .on('unhandledRejection', (err) => {
      log.error({ err }, 'An error was not handled. The agent goes on.');
    })
    .on('uncaughtException', (err) => {
      // It may have broken off anything, so no later figure could be trusted.
      log.fatal({ err }, 'An error was not caught. The agent stores its records and stops.');
      faults.uncaught++;
      stop.abort();
    });
  if (!stop.signal.aborted) {
    logs.announce('agent', 'ready');
    await once(stop.signal, 'abort');
  }
  const whole = await agent.close();
  logs.announce('agent', 'stopped');
  setTimeout(() => process.exit(), LINGER_MS).unref();
  return whole && faults.uncaught === 0;
}
