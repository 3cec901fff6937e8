import { once } from 'node:events';
import { Server } from 'ntp-time';
import { test } from 'vitest';
import { askNtpServer } from '../../src/clock/second-opinion.js';

/** ntp-time's server on loopback. `change` edits its honest answer; false withholds it. */
async function serve({ onTestFinished }, change) {
  const server = new Server();
  server.handle((message, respond) => {
    const now = Date.now() / 1000;
    Object.assign(message, { receiveTimestamp: now, transmitTimestamp: now });
    if (change(message) !== false) respond(message);
  });
  server.socket.bind(0, '127.0.0.1');
  await once(server.socket, 'listening');
  onTestFinished(() => void server.socket.close());
  return { host: '127.0.0.1', port: server.address().port };
}

// Twenty years ahead lies in the next NTP era.
test.concurrent.for([0, 60, -3600, 20 * 365 * 86_400])(
  'a server %i s ahead',
  async (aheadSeconds, context) => {
    const server = await serve(context, (message) => {
      message.receiveTimestamp += aheadSeconds + 1e-5;
      message.transmitTimestamp += aheadSeconds + 1e-5;
    });
    const started = performance.now();
    const { offsetNs, boundNs } = await askNtpServer(server);
    context.expect(Math.abs(offsetNs + aheadSeconds * 1e9)).toBeLessThanOrEqual(boundNs);
    context.expect(boundNs).toBeLessThan((performance.now() - started + 2) * 1e6);
  },
);

test.concurrent("the bound includes the server's own distance from UTC", async (context) => {
  const server = await serve(context, (message) => (message.rootDispersion = 7 * 2 ** 16));
  context.expect((await askNtpServer(server)).boundNs).toBeGreaterThan(7e9);
});

test.concurrent.for([
  [{ leapIndicator: 3 }, 'is not synchronized itself'],
  [{ stratum: 16 }, 'is not synchronized itself'],
  [{ stratum: 0, referenceIdentifier: Buffer.from('RATE').readUInt32BE() }, 'refused.*RATE'],
  [{ originateTimestamp: 3_155_587_200 }, 'other than an answer'],
  [{ transmitTimestamp: -2_208_988_800 }, 'sent no time'],
])('an answer with %o gives no figure', async ([fields, cause], context) => {
  const server = await serve(context, (message) => Object.assign(message, fields));
  await context.expect(askNtpServer(server)).rejects.toThrow(new RegExp(cause));
});

test.concurrent('silence ends at the deadline, or on abort', async (context) => {
  const server = await serve(context, () => false);
  const aborted = askNtpServer(server, AbortSignal.timeout(10));
  await context.expect(aborted).rejects.toMatchObject({ code: 'interrupted' });
  await context.expect(askNtpServer(server)).rejects.toMatchObject({ code: 'ntp-no-answer' });
});
