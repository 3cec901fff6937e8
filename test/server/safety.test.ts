import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { delay } from '../../src/index.js';
import { replay } from '../../src/protocols/exchange.js';
import { openChannel as open, readPart, writePart } from '../../src/protocols/owamp/channel.js';
import { ask, whyAnswer } from '../../src/protocols/owamp/extension.js';
import { writeRequest } from '../../src/protocols/owamp/request.js';
import {
  blockOf,
  readStop,
  startSessions,
  writeStop,
} from '../../src/protocols/owamp/start-stop.js';
import { requestOf, withServer } from './harness.js';

const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });
const quick = { count: 20, interval: '10ms', timeout: '1s', pacing: 'relaxed' };
const why = async ({ run }) => (await run(ask(open, { ask: 'why' }, whyAnswer))).reason;
const fetchOf = (sid, last) => {
  const command = Buffer.concat([blockOf(4), sid]);
  command.writeUInt32BE(last, 12);
  return writePart(open, command);
};

/** Runs a session of which every packet is lost, and leaves its results unfetched. */
async function complete(peer, packets = 2) {
  const start = BigInt(Date.now() - 10_000) * 1_000_000n;
  const { sid, accept } = await peer.request({
    packets,
    start,
    slots: [{ kind: 'fixed', wait: 17_000n }],
  });
  expect(accept).toBe(0);
  await peer.run(startSessions(open));
  await peer.run(
    writeStop(open, { accept: 0, accounts: [{ sid, nextSequence: packets, skips: [] }] }),
  );
  await peer.run(readStop(open, []));
  return sid;
}

describe.concurrent('limits', () => {
  it.each([
    ['Sessions', 1],
    ['Bandwidth', 5000],
    ['Memory', 300_000],
  ])('on %s give Accept 5, for a peer and in all', async (name, limit) => {
    for (const scope of ['Peer', '']) {
      await withServer({ [`max${scope}${name}`]: limit }, async ({ client }) => {
        const [first, other] = [await client(), await client('127.0.0.2')];
        const answers = [await first.request(), await first.request(), await other.request()];
        expect(answers.map(({ accept }) => accept)).toEqual([0, 5, scope ? 0 : 5]);
        expect(await why(first)).toContain(`--max-${scope && 'peer-'}${name.toLowerCase()}`);
      });
    }
  });

  it.each(['maxConnections', 'maxPeerConnections'])('%s turns a client away as busy', (option) =>
    withServer({ [option]: 1 }, async ({ client }) => {
      await client();
      await expect(client()).rejects.toMatchObject({
        code: 'busy',
        message: expect.stringContaining('connection'),
      });
    }),
  );

  it.each([
    [{ packets: 2 ** 32 - 1 }, 4, '--max-packets'],
    [{ paddingBytes: 2 ** 32 - 1 }, 4, 'datagram'],
    [{ timeout: 1e15 }, 4, 'timeout'],
    [{ slots: [{ kind: 'fixed', wait: 0n }] }, 4, 'bandwidth'],
    [{ slots: [{ kind: 'fixed', wait: 2n ** 64n - 1n }] }, 4, 'slot'],
    [{ slots: [{ kind: 'exponential', wait: 86_400n << 32n }], packets: 100 }, 4, '--max-duration'],
    [{ packets: 0 }, 3, 'one packet'],
    [{ serverSends: true }, 3, 'either'],
  ])('refuse %o', (changes, accept, reason) =>
    withServer({}, async ({ client, used }) => {
      const peer = await client();
      expect(await peer.request(changes)).toMatchObject({ accept });
      expect(await why(peer)).toContain(reason);
      expect(used()).toEqual([1, 0, 0, 0]);
    }),
  );

  it('on memory cover the copy that a partial Fetch-Session makes', () =>
    withServer({ maxPeerMemory: 25_000_000 }, async ({ client }) => {
      const peer = await client();
      const sid = await complete(peer, 100_000);
      await peer.run(fetchOf(sid, 99_999));
      expect((await peer.run(readPart(open, 16)))[0]).toBe(5);
      await peer.run(fetchOf(sid, 9));
      const ack = await peer.run(readPart(open, 16));
      expect([ack[0], ack.readUInt32BE(12)]).toEqual([0, 10]);
    }));

  it('let two abandoned sessions expire, and accept a third', () =>
    withServer({ maxSessions: 2, controlTimeout: '2s' }, async ({ client, used }) => {
      const peers = [await client(), await client(), await client()];
      for (const [index, peer] of peers.entries())
        expect((await peer.request()).accept).toBe(index < 2 ? 0 : 5);
      await until(() => expect(used()[1]).toBe(0));
      expect((await peers[2].request()).accept).toBe(0);
    }));
});

describe('the server', () => {
  it('refuses a start decades ago whose one wait ends now', () =>
    withServer({}, async ({ client }) => {
      const start = BigInt(Date.now() - 1.1e12) * 1_000_000n;
      const slots = [{ kind: 'fixed', wait: 1_100_000_012n << 32n }];
      expect((await (await client()).request({ start, slots, packets: 1 })).accept).toBe(4);
    }));

  it('drops a client whose requests are all refused', () =>
    withServer({}, async ({ client }) => {
      const peer = await client();
      for (let i = 0; i < 16; i++) expect((await peer.request({ packets: 0 })).accept).toBe(3);
      await expect(peer.request()).rejects.toThrow(/control connection/);
    }));

  it('frees a session that is never started, though its client keeps talking', () =>
    withServer({ controlTimeout: '1s' }, async ({ client, used }) => {
      const peer = await client();
      expect((await peer.request()).accept).toBe(0);
      const chatter = setInterval(() => peer.request({ packets: 0 }).catch(() => undefined), 700);
      await vi.waitFor(() => expect(used()[1]).toBe(0), 8000).finally(() => clearInterval(chatter));
    }));

  it('drops broken clients while a test runs undisturbed', () =>
    withServer(
      { controlTimeout: '2s', idleTimeout: '2s' },
      async ({ target, dial, client, lines, used }) => {
        const test = delay(target, { ...quick, count: 100 });
        const request = replay(writeRequest(open, requestOf())).written;
        (await dial()).write('GET / HTTP/1.0\r\n\r\n');
        await dial();
        for (const bytes of [
          Buffer.alloc(64, 99),
          request.subarray(0, 50),
          Buffer.from(request).fill(255, 4, 8),
          Buffer.alloc(16, 254),
        ])
          (await client()).socket.write(bytes);
        const slow = (await client()).socket;
        const drip = setInterval(() => slow.write(Buffer.of(1)), 300);
        slow.on('close', () => clearInterval(drip));
        const deaf = await client();
        const sid = await complete(deaf, 100_000);
        deaf.socket.removeAllListeners('data').pause();
        deaf.socket.write(Buffer.concat(Array(20).fill(replay(fetchOf(sid, 2 ** 32 - 1)).written)));

        expect(await test).toMatchObject(Array(2).fill({ packets: { sent: 100, lost: 0 } }));
        await until(() => expect(used()).toEqual([0, 0, 0, 0]));
        for (const cause of [
          'not offered',
          'the set-up',
          'Command 99',
          'rest of a command',
          '4294967295 slots',
          'wrong header',
          'for a command',
          'take its results',
        ])
          expect(lines.join('\n')).toContain(cause);
      },
    ));

  it('gives back quotas, descriptors and threads after every kind of ending', async () => {
    const held = () => [
      readdirSync('/proc/self/fd').length,
      readdirSync('/proc/self/task').filter((id) =>
        readFileSync(`/proc/self/task/${id}/comm`, 'utf8').startsWith('pathgauge'),
      ).length,
    ];
    const [descriptors] = held();
    await withServer(
      { controlTimeout: '1s', keepResults: '200ms' },
      async ({ server, client, used }) => {
        const running = async (packets) => {
          const peer = await client();
          expect((await peer.request({ packets })).accept).toBe(0);
          expect(await peer.run(startSessions(open))).toBe(0);
          return peer;
        };
        (await running(1000)).socket.end();
        (await running(1000)).socket.resetAndDestroy();
        (await running(1000)).socket.write(Buffer.alloc(32, 7));
        await (await running(1000)).run(writeStop(open, { accept: 2, accounts: [] }));
        await running(2); // Goes silent.
        await complete(await client());
        await until(() => expect(used()).toEqual([2, 0, 0, 0]));
        await running(1000);
        await until(() => expect(held()[1]).toBe(1));
        await server.close();
        expect(used()).toEqual([0, 0, 0, 0]);
      },
    );
    await until(() => expect(held()).toEqual([descriptors, 0]));
  });
});
