import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { openLink } from '../../src/link/client.js';
import { RingOpen, RingOpened } from '../../src/ring/method.js';
import { RingMessage } from '../../src/ring/protocol/messages.js';
import { KEY, messageOf, startHost, startRelay, until } from './transport-harness.js';

const patience = 20e9;
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

async function startPair(end, options = {}) {
  const [a, b] = [await startHost(end, 'a'), await startHost(end, 'b', options)];
  a.knows([b]);
  b.knows([a]);
  return [a, b];
}

async function linkTo(end, host, options = { key: KEY }) {
  const link = await openLink({ host: host.address, port: host.port }, { patience, ...options });
  end(() => link.close());
  return link;
}

async function introduce(link, from, to) {
  const call = link.call(RingOpen, { from, to });
  await call.receive(RingOpened, patience);
  return call;
}

describe.concurrent('delivery', () => {
  it.for([KEY, undefined])('goes both ways, in order (%#)', async (key, { onTestFinished }) => {
    const a = await startHost(onTestFinished, 'zürich', { address: '127.0.0.2' });
    const b = await startHost(onTestFinished, 'b', { address: '127.0.0.3' });
    a.knows([b], { key });
    b.knows([a], { key });
    for (const ballot of range(0, 100)) {
      a.send('b', ballot);
      b.send('zürich', ballot);
    }
    await until(() => expect([a.ballots().length, b.ballots().length]).toEqual([100, 100]));
    expect([a.ballots(), b.ballots()]).toEqual([range(0, 100), range(0, 100)]);
    expect(b.got[0]).toEqual(messageOf('zürich', 0));
  });

  it('outlasts the idle timeout, and sends the last word of a host that stops', async (test) => {
    const [a, b] = await startPair(test.onTestFinished, { serve: { idleTimeout: '1s' } });
    a.send('b', 1);
    await until(() => expect(b.ballots()).toEqual([1]));
    a.lost.length = 0;
    await sleep(1500);
    expect(a.lost).toEqual([]);
    a.send('b', 2);
    await a.stop();
    await until(() => expect([b.ballots(), b.lost]).toEqual([[1, 2], ['a']]));
  });

  it('reports a peer that stops, and gives it the newest messages on its return', async (test) => {
    const [a, b] = await startPair(test.onTestFinished, { address: '127.0.0.4' });
    a.send('b', 0);
    await until(() => expect(b.ballots()).toEqual([0]));
    await b.stop();
    await until(() => expect(a.lost).toContain('b'));
    for (const ballot of range(0, 300)) a.send('b', ballot);
    await until(() => expect(a.lost.length).toBeGreaterThan(2));
    const again = await startHost(test.onTestFinished, 'b', { address: b.address, port: b.port });
    again.knows([a]);
    await until(() => expect(again.ballots()).toEqual(range(300 - 256, 300)));
    expect(a.lines).toEqual([
      expect.stringContaining('do not reach b'),
      'Ring messages reach b again.',
    ]);
  });

  it('replaces a black-holed connection, and repeats what it swallowed', async (test) => {
    const [a, b] = await startPair(test.onTestFinished);
    const relay = await startRelay(test.onTestFinished, b);
    a.knows([relay]);
    a.send('b', 1);
    await until(() => expect(b.ballots()).toEqual([1]));
    relay.swallow();
    a.send('b', 2);
    await until(() => expect(b.ballots()).toEqual([1, 2]));
    expect(relay.connections()).toBeGreaterThan(1);
    expect(a.lines.join()).not.toContain('Nothing came');
  });

  it('answers a host that the file lacks over its own link, and only so', async (test) => {
    const [a, b] = [
      await startHost(test.onTestFinished, 'a'),
      await startHost(test.onTestFinished, 'b'),
    ];
    a.knows([b]);
    b.knows([]);
    b.send('nobody', 0);
    expect(b.lost).toEqual([]);
    a.send('b', 1);
    await until(() => expect(b.ballots()).toEqual([1]));
    b.send('a', 2);
    await until(() => expect(a.ballots()).toEqual([2]));
    await until(() => expect(b.lost).toContain('nobody'));
  });

  it('calls a former member, after a restart too', async ({ onTestFinished }) => {
    const [a, b] = await startPair(onTestFinished);
    a.knows([]);
    await a.stop();
    const again = await startHost(onTestFinished, 'a', { dataDir: a.dataDir });
    again.knows([]);
    again.send('b', 1);
    await until(() => expect(b.ballots()).toEqual([1]));
  });

  it('drops what is too large, but lets a token go without its definition', async (test) => {
    const [a, b] = await startPair(test.onTestFinished);
    const tasks = range(0, 100).map(() => ({ name: 't', arguments: 'x'.repeat(4000) }));
    const definition = {
      members: [],
      periodNs: 1,
      timeoutNs: 1,
      deviationNs: 1,
      partition: 'wait',
      tasks,
    };
    const round = {
      id: 0,
      over: false,
      late: false,
      missed: 0,
      visited: [],
      passedOver: [],
      dueInNs: 0,
    };
    const token = { to: 'b', ballot: 3, round };
    const sets = Array(8).fill({ members: Array(1000).fill('m'.repeat(64)) });
    a.send('b', 1, { electorate: { ballot: 0, step: 0, sets } });
    a.send('b', 2, { digest: 'x'.repeat(65) });
    a.send('b', 3, { release: { ballot: 3, token: { ...token, definition } } });
    await until(() => expect(b.ballots()).toEqual([3]));
    expect(b.got[0].release.token).toEqual(token);
    expect(a.lines.slice(0, 2)).toEqual([
      expect.stringContaining('over the limit of 262144 bytes'),
      expect.stringContaining('digest'),
    ]);
  });
});

describe.concurrent('admission', () => {
  it.for([
    ['no key', (a, b) => a.knows([b], {}), 'needs a key'],
    ['another key', (a, b) => a.knows([b], { key: randomBytes(32) }), 'different keys'],
    ['another address', (a, b) => b.knows([{ ...a, address: '127.0.0.9' }]), 'is not "a"'],
    ['a plain server', (_a, b) => (b.members.rings = undefined), 'Run `pathgauge agent` there'],
    ['an older agent', () => undefined, 'Upgrade pathgauge there', { offered: [] }],
    [
      'no key, from an allowed network',
      (a, b) => a.knows([b], {}),
      'Only holders',
      { serve: { allow: ['127.0.0.0/8'] } },
    ],
  ])('says why it fails with %s', async ([, spoil, reason, options], { onTestFinished }) => {
    const [a, b] = await startPair(onTestFinished, options);
    spoil(a, b);
    a.send('b', 1);
    await until(() => expect(a.lines.join()).toContain(reason));
    expect(a.refusalOf('b')).toContain(reason);
    expect(a.lost).toContain('b');
    expect(b.got).toEqual([]);
  });

  it('holds a link to one name', async ({ onTestFinished }) => {
    const [, b] = await startPair(onTestFinished);
    const link = await linkTo(onTestFinished, b);
    await expect(introduce(link, 'a', 'c')).rejects.toThrow('is "b", not "c"');
    await expect(introduce(link, 'b', 'b')).rejects.toThrow('is not "b"');
    const call = await introduce(link, 'a', 'b');
    await expect(introduce(link, 'c', 'b')).rejects.toThrow('one host');
    call.send(RingMessage, messageOf('c', 1));
    await expect(call.receive(RingMessage, patience)).rejects.toThrow('a message from "c"');
    expect(b.got).toEqual([]);
  });

  it('closes the link of a stranger whose name the file then gives to another', async (test) => {
    const [a, b] = await startPair(test.onTestFinished);
    const call = await introduce(await linkTo(test.onTestFinished, b), 'c', 'b');
    b.knows([a, { name: 'c', address: '127.0.0.9', port: b.port }]);
    await expect(call.receive(RingMessage, patience)).rejects.toThrow('closed');
  });

  it('follows a change of key, and lets no link under the old one in', async (test) => {
    const [a, b] = await startPair(test.onTestFinished);
    const old = await linkTo(test.onTestFinished, b);
    a.send('b', 1);
    await until(() => expect(b.ballots()).toEqual([1]));
    const key = randomBytes(32);
    b.knows([a], { key });
    await expect(introduce(old, 'a', 'b')).rejects.toThrow('present key');
    a.send('b', 2);
    await until(() => expect(a.lines.join()).toContain('different keys'));
    expect(b.ballots()).toEqual([1]);
    a.knows([b], { key });
    a.send('b', 3);
    await until(() => expect(b.ballots()).toContain(3));
  });
});

it('reaches 59 members and hears their answers, under the default quotas', async (test) => {
  const [hub, ...others] = await Promise.all(
    range(0, 60).map((index) =>
      startHost(test.onTestFinished, `h${index}`, { address: `127.0.1.${index + 1}` }),
    ),
  );
  hub.knows(others);
  for (const host of others) host.knows([hub]);
  // Ten at a time, since one process makes all the handshakes, and a message waits only 5 s.
  for (let first = 0; first < others.length; first += 10) {
    const some = others.slice(first, first + 10);
    for (const [index, host] of some.entries()) {
      hub.send(host.name, first + index);
      host.send(hub.name, first + index);
    }
    const ballots = range(first, first + some.length);
    await until(() => expect(hub.ballots()).toEqual(expect.arrayContaining(ballots)));
    await until(() => expect(some.flatMap((host) => host.ballots())).toEqual(ballots));
  }
  expect(hub.ballots()).toHaveLength(59);
});
