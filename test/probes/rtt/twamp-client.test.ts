import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { Connection } from '../../../src/net/connection.js';
import { openTwamp } from '../../../src/probes/rtt/twamp-client.js';
import { writeAnswer } from '../../../src/protocols/owamp/request.js';
import { greetClient } from '../../../src/protocols/owamp/setup.js';
import { readTwampRequest } from '../../../src/protocols/twamp/control.js';

const near = BigInt(Date.now()) * 1_000_000n;

/** Calls a server that gives these answers and then hangs up. */
async function ask(answers, changes = {}) {
  const requests = [];
  function* script() {
    const { channel } = yield* greetClient({
      modes: ['open'],
      runningSince: near,
      random: randomBytes,
    });
    for (const answer of answers) {
      requests.push(yield* readTwampRequest(channel, yield* channel.read(16), near));
      yield* writeAnswer(channel, answer);
    }
  }
  const server = createServer((socket) => {
    const end = () => socket.end();
    new Connection(socket).run(script(), 20e9, 'the client').then(end, end);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const outcome = await openTwamp({
    target: { host: '127.0.0.1', port: server.address().port },
    addresses: ['127.0.0.1'],
    route: {},
    patience: 20e9,
    credentials: { modes: ['open'] },
    timeout: 2e9,
    dscp: 46,
    bind: () => 9000,
    ...changes,
  }).catch((error) => error);
  await new Promise((resolve) => server.close(resolve));
  return { outcome, requests, senders: requests.map(({ sender }) => sender.address) };
}

describe.concurrent('the TWAMP client', () => {
  const yes = { accept: 0, port: 4000 };

  it('pads to the size of a reply, and follows the port that the server names', async () => {
    const { outcome, requests } = await ask([yes]);
    const sender = { address: '127.0.0.1', port: 9000 };
    expect(requests).toMatchObject([{ sender, paddingBytes: 27, typeP: 0x2e00_0000, packets: 0 }]);
    expect(outcome.peer).toEqual({ address: '127.0.0.1', port: 4000 });
  });

  it('sends zero addresses on request, and after a refusal that NAT may have caused', async () => {
    expect((await ask([yes], { zeroAddresses: true })).senders).toEqual(['0.0.0.0']);
    const { outcome, senders } = await ask([{ accept: 1 }, yes]);
    expect([senders, outcome.peer.port]).toEqual([['127.0.0.1', '0.0.0.0'], 4000]);
  });

  it.each([
    [1, 'refused', /allowed clients/],
    [3, 'unsupported', /DSCP/],
    [4, 'limit', /limits/],
    [5, 'busy', /try again/],
    [0, 'protocol', /no port/],
  ])('explains Accept %i without a port', async (accept, code, message) => {
    const { outcome } = await ask([{ accept }]);
    expect([outcome.code, outcome.message]).toEqual([code, expect.stringMatching(message)]);
  });

  it('does not vouch for a test that the server left', async () => {
    const { outcome } = await ask([yes]);
    await expect(outcome.start()).rejects.toThrow(/control connection/);
    await expect(outcome.stop()).rejects.toThrow(/loss may not be the path's/);
  });
});
