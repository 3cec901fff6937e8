import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { Connection } from '../../src/net/connection.js';

async function withPeer(test) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const peer = connect(server.address().port, '127.0.0.1').on('error', () => undefined);
  const [[socket]] = await Promise.all([once(server, 'connection'), once(peer, 'connect')]);
  try {
    await test(new Connection(socket), peer);
  } finally {
    peer.destroy();
    socket.destroy();
    server.close();
  }
}

function* read(bytes) {
  return String(yield { read: bytes });
}

describe.concurrent('a connection', () => {
  it('reads exact sizes however the bytes come, also after the peer has closed', () =>
    withPeer(async (connection, peer) => {
      const first = connection.run(read(4), 20e9, 'a word');
      peer.write('ab');
      await sleep(20);
      peer.end('cdef');
      expect(await first).toBe('abcd');
      await once(peer.resume(), 'close');
      expect(await connection.run(read(2), 20e9, 'a word')).toBe('ef');
      await expect(connection.run(read(1), 20e9, 'a word')).rejects.toMatchObject({
        code: 'closed',
      });
    }));

  it(
    'gives up on a peer that never reads, however much the kernel has taken',
    () =>
      withPeer(async (connection) => {
        function* talk() {
          for (;;) yield { write: Buffer.alloc(4096) };
        }
        await expect(connection.run(talk(), 1e8, 'a reader')).rejects.toThrow(
          /in vain for a reader/,
        );
      }),
    20_000,
  );
});
