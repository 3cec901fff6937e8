import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Connection } from '../../../src/net/connection.js';
import { resolveOptions } from '../../../src/options/table.js';
import { twampService } from '../../../src/probes/rtt/twamp-service.js';
import { greetServer } from '../../../src/protocols/owamp/setup.js';
import { startSessions } from '../../../src/protocols/owamp/start-stop.js';
import { requestTwampSession, writeTwampStop } from '../../../src/protocols/twamp/control.js';
import { serveOptions } from '../../../src/server/options.js';
import { startServices } from '../../../src/server/server.js';

const zero = { address: '0.0.0.0', port: 0 };
export const REQUEST = {
  sender: zero,
  receiver: zero,
  paddingBytes: 27,
  start: BigInt(Date.now()) * 1_000_000n,
  timeout: 0,
  typeP: 0,
};

/** Runs a test against a TWAMP server on loopback, with clients that it drives step by step. */
export async function withTwamp(options, test) {
  const resolved = resolveOptions(serveOptions, { bind: '127.0.0.1', ...options });
  const [lines, closers] = [[], []];
  let quotas;
  const service = (context) => {
    ({ quotas } = context);
    return twampService(context);
  };
  const server = await startServices([service], { ...resolved, twampPort: 0 }, (_level, line) =>
    lines.push(line),
  );
  const [{ port }] = server.listeners;

  const client = async (credentials = { modes: ['open'] }) => {
    const socket = connect({ host: '127.0.0.1', port });
    closers.push(() => socket.destroy());
    const closed = new Promise((resolve) => socket.on('close', resolve));
    await once(socket, 'connect');
    const connection = new Connection(socket);
    const run = (exchange) => connection.run(exchange, 20e9, 'the server');
    const { channel } = await run(greetServer(credentials, randomBytes));
    return {
      socket,
      closed,
      channel,
      run,
      request: (changes) => run(requestTwampSession(channel, { ...REQUEST, ...changes })),
      start: () => run(startSessions(channel)),
      stop: (sessions) => run(writeTwampStop(channel, { accept: 0, sessions })),
    };
  };
  const sender = async (address = '127.0.0.1') => {
    const socket = createSocket('udp4').bind(0, address);
    closers.push(() => socket.close());
    await once(socket, 'listening');
    const replies = [];
    socket.on('message', (reply) => replies.push(reply));
    const send = (to, bytes = 41) =>
      new Promise((sent) => {
        // An error estimate's multiplier is never zero.
        socket.send(Buffer.alloc(bytes).fill(1, 13, 14), to, '127.0.0.1', sent);
      });
    const echo = async (to, bytes) =>
      (await Promise.all([once(socket, 'message'), send(to, bytes)]))[0][0];
    return { port: socket.address().port, replies, send, echo };
  };
  try {
    await test({ port, lines, client, sender, used: (name = 'sessions') => quotas.used(name) });
  } finally {
    for (const close of closers) close();
    await server.close();
  }
}
