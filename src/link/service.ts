import { once } from 'node:events';
import { errnoOf, GaugeError, messageOf, quote } from '../errors.js';
import { Connection } from '../net/connection.js';
import { answerHello, encodeHello } from '../protocols/peer/hello.js';
import { allowHint } from '../server/access.js';
import { listenForControl } from '../server/control-listener.js';
import { refusal } from '../server/request-limits.js';
import type { ServerContext, Service } from '../server/service.js';
import { Networks } from '../units/network.js';
import { within } from '../units/sleep.js';
import type { Call } from './call.js';
import { readKey } from './key.js';
import { Link } from './link.js';
import type { Method } from './method.js';
import { methods } from './methods.js';
import { LINK_PORT } from './port.js';
import { secureAsServer } from './tls.js';

const NAME = 'Peer link';

/** Admits a client or tells it why not, and starts TLS if it has a key. */
async function greet(
  plain: Connection,
  key: Buffer | undefined,
  named: Networks,
  context: ServerContext,
) {
  const address = plain.remoteAddress;
  const admit = (keyed: boolean): void => {
    if (keyed && !key) {
      throw refusal(
        'key',
        'The server has no key. Start it with the same --key, or leave --key out here.',
      );
    }
    if (!keyed && key && !named.has(address)) {
      throw refusal(
        'key',
        `The server needs a key. Give its key file with --key, or start it with --allow ${address}`,
      );
    }
    if (!key && !context.access.admits(address) && !context.members.settingsOf(address)) {
      throw refusal('refused', `The server refuses ${address}: ${allowHint(address)}`);
    }
  };
  const patience = context.settings.controlTimeout;
  const hello = await plain.run(answerHello(admit), patience, 'a hello');
  if (!key || !hello.keyed) return { connection: plain, version: hello.version, key: undefined };
  const stalled = (): Error => refusal('timeout', 'The TLS handshake stalled.');
  const socket = await within(secureAsServer(plain.detach(), key), patience, undefined, stalled);
  const connection = new Connection(socket);
  const { version } = await connection.run(answerHello(admit), patience, 'a hello');
  return { connection, version, key };
}

async function converse(
  { connection, version, key }: Awaited<ReturnType<typeof greet>>,
  offered: readonly Method[],
  context: ServerContext,
): Promise<never> {
  const { remoteAddress: address, localAddress: called } = connection;
  const serving = new Set<Promise<void>>();
  const answer = async (name: string, call: Call): Promise<void> => {
    try {
      const method = offered.find((each) => each.name === name);
      if (!method) {
        throw refusal(
          'unsupported',
          `The server does not know ${quote(name)}. Upgrade pathgauge there.`,
        );
      }
      await method.serve(
        call,
        { address, called, authenticated: key !== undefined, key, link, signal: call.signal },
        context,
      );
      call.end();
    } catch (error) {
      if (!call.signal.aborted && errnoOf(error) !== 'busy') {
        context.log('warn', `${NAME}: ${quote(name)} for ${address} failed: ${messageOf(error)}`);
      }
      call.fail(error);
    }
    idle.refresh();
  };
  const link: Link = new Link(connection, version, (name, call) => {
    const served = answer(name, call).finally(() => serving.delete(served));
    serving.add(served);
  });
  const idle = setTimeout(() => {
    if (link.idle) link.close(new GaugeError('closed', 'peer', 'The link was idle for too long.'));
    else idle.refresh();
  }, context.settings.idleTimeout / 1e6);
  if (!link.signal.aborted) await once(link.signal, 'abort');
  await Promise.all(serving);
  clearTimeout(idle);
  throw link.signal.reason;
}

export function linkServiceOf(offered: readonly Method[]): Service {
  return (context) => {
    const { settings, log } = context;
    const warn = (message: string): void => {
      log('warn', message);
    };
    let key = settings.key === undefined ? undefined : readKey(settings.key, warn);
    context.members.follow((membership) => {
      ({ key } = membership);
    });
    const named = new Networks(settings.allow ?? []);
    return listenForControl(context, {
      name: NAME,
      ports: [settings.linkPort ?? LINK_PORT],
      flag: '--link-port',
      refusal: (error) => encodeHello(false, error),
      serve: async (plain, forPeer) =>
        converse(await greet(plain, key, named, forPeer), offered, forPeer),
    });
  };
}

export const linkService = linkServiceOf(methods);
