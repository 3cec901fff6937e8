import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { methods } from '../../src/link/methods.js';
import { linkServiceOf } from '../../src/link/service.js';
import { Logs } from '../../src/log/log.js';
import { resolveOptions } from '../../src/options/table.js';
import { RingTransport } from '../../src/ring/transport/transport.js';
import { Members } from '../../src/server/members.js';
import { serveOptions } from '../../src/server/options.js';
import { startServices } from '../../src/server/server.js';

export const KEY = randomBytes(32);

export const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });

/** Told apart by their ballots. */
export const messageOf = (from, ballot, more = {}) => ({
  ring: 'core',
  from,
  generation: 1,
  ballot,
  settled: 0,
  electorate: { ballot: 0, step: 0, sets: [{ members: [from] }] },
  roll: from,
  digest: '',
  ...more,
});

/** A transport behind a real link server on loopback. `knows` gives it its mesh file. */
export async function startHost(onFinished, name, options = {}) {
  const { address = '127.0.0.1', port = 0, offered = methods, serve = {} } = options;
  const dataDir = options.dataDir ?? mkdtempSync(join(tmpdir(), 'ring-transport-'));
  const settings = { ...resolveOptions(serveOptions, { bind: address, ...serve }), linkPort: port };
  const [got, lost, lines] = [[], [], []];
  const members = new Members();
  const transport = new RingTransport({
    self: name,
    log: new Logs(undefined, { write: (line) => lines.push(JSON.parse(line).msg) }).of('ring'),
    dataDir,
    members,
    onMessage: (message) => got.push(message),
    onUnreachable: (peer) => lost.push(peer),
  });
  const server = await startServices([linkServiceOf(offered)], settings, () => undefined, members);
  const host = {
    name,
    address,
    port: server.listeners[0].port,
    dataDir,
    members,
    got,
    lost,
    lines,
    ballots: () => [...new Set(got.map(({ ballot }) => ballot))],
    refusalOf: (peer) => transport.refusalOf(peer),
    send: (to, ballot, more) => transport.send(to, messageOf(name, ballot, more)),
    knows(others, { key } = { key: KEY }) {
      const hosts = [host, ...others].map((each) => [
        each.name,
        { name: each.name, address: each.address, ports: { link: each.port } },
      ]);
      members.set({ settings, members: new Map(), key });
      transport.update({ hosts: new Map(hosts), rings: new Map([['core', {}]]) }, key);
    },
    stop: () => Promise.all([transport.close(), server.close()]),
  };
  onFinished(async () => {
    await host.stop();
    if (!options.dataDir) rmSync(dataDir, { recursive: true });
  });
  return host;
}

/** Stands for a host. `swallow` makes the present connections carry nothing, not even their end. */
export async function startRelay(onFinished, host) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(host.port, host.address);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => undefined));
    near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    name: host.name,
    address: '127.0.0.1',
    port: server.address().port,
    connections: () => sockets.length / 2,
    swallow: () => sockets.forEach((socket) => socket.unpipe()),
  };
}
