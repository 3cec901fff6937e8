import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Connection } from '../../src/net/connection.js';
import { resolveOptions } from '../../src/options/table.js';
import { owampService } from '../../src/probes/delay/service.js';
import { writeMessage } from '../../src/protocols/owamp/extension.js';
import { createSid, requestSession } from '../../src/protocols/owamp/request.js';
import { greetServer } from '../../src/protocols/owamp/setup.js';
import { serveOptions } from '../../src/server/options.js';
import { startServices } from '../../src/server/server.js';

/** Ten packets a second towards the server, from now on. */
export function requestOf(changes = {}) {
  const start = BigInt(Date.now()) * 1_000_000n;
  const end = { address: '127.0.0.1', port: 0 };
  return {
    serverSends: false,
    serverReceives: true,
    packets: 2,
    sender: end,
    receiver: end,
    sid: createSid(end.address, start, Buffer.alloc(4)),
    paddingBytes: 0,
    start,
    timeout: 1e8,
    typeP: 0,
    slots: [{ kind: 'fixed', wait: 2n ** 32n / 10n }],
    ...changes,
  };
}

/** Runs a test against a server on loopback, with clients that it drives step by step. */
export async function withServer(options, test) {
  const settings = {
    ...resolveOptions(serveOptions, { bind: '127.0.0.1', ...options }),
    owampPort: 0,
  };
  const [lines, sockets] = [[], []];
  let quotas;
  const service = (context) => {
    ({ quotas } = context);
    return owampService(context);
  };
  const server = await startServices([service], settings, (_level, line) => lines.push(line));
  const [{ port }] = server.listeners;
  const dial = async (localAddress = '127.0.0.1') => {
    const socket = connect({ host: '127.0.0.1', port, localAddress }).on('error', () => undefined);
    sockets.push(socket);
    await once(socket, 'connect');
    return socket;
  };
  const client = async (address, credentials = { modes: ['open'] }) => {
    const socket = await dial(address);
    const connection = new Connection(socket);
    const run = (exchange) => connection.run(exchange, 20e9, 'the server');
    const { channel } = await run(greetServer(credentials, randomBytes));
    // As pathgauge, so that a request is not refused for a start that a busy machine has missed.
    await run(writeMessage(channel, { ask: 'tune', shiftNs: 0, precise: false }));
    return {
      socket,
      run,
      channel,
      request: (changes) => run(requestSession(channel, requestOf(changes))),
    };
  };
  const used = () =>
    ['connections', 'sessions', 'bandwidth', 'memory'].map((name) => quotas.used(name));
  try {
    await test({ server, target: `127.0.0.1:${port}`, lines, dial, client, used });
  } finally {
    for (const socket of sockets) socket.destroy();
    await server.close();
  }
}
