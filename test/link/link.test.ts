import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { afterAll, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { GaugeError } from '../../src/errors.js';
import { openLink } from '../../src/link/client.js';
import { generateKey, readKey } from '../../src/link/key.js';
import { linkServiceOf } from '../../src/link/service.js';
import { secureAsClient } from '../../src/link/tls.js';
import { resolveOptions } from '../../src/options/table.js';
import { encodeFrame, Kind } from '../../src/protocols/peer/frames.js';
import { encodeHello } from '../../src/protocols/peer/hello.js';
import { bytes, defineMessage } from '../../src/protocols/peer/message.js';
import { serveOptions } from '../../src/server/options.js';
import { startServices } from '../../src/server/server.js';
import { entryPoint } from '../cli/child.js';
import { needs } from '../lab/index.js';

const patience = 20e9;
const directory = mkdtempSync(join(tmpdir(), 'link-'));
const cleanUps = [() => rmSync(directory, { recursive: true })];
afterAll(() => Promise.all(cleanUps.map((each) => each())));

function keyFile(content = generateKey()) {
  const file = join(directory, generateKey());
  writeFileSync(file, content, { mode: 0o600 });
  return file;
}

const Echo = defineMessage('echo', { text: z.string(), keyed: z.boolean().optional() });
const Hang = defineMessage('hang', {});
const Pour = defineMessage('pour', { index: z.int(), load: bytes(1e6) });
let poured = 0;
const methods = [
  {
    name: 'echo',
    async serve(call, peer) {
      const { text } = await call.receive(Echo, patience);
      if (text === 'busy') throw new GaugeError('busy', 'local', 'Later.', { retryAfterNs: 3e9 });
      call.send(Echo, { text, keyed: peer.authenticated });
    },
  },
  { name: 'hang', serve: (call) => once(call.signal, 'abort') },
  {
    name: 'pour',
    async serve(call) {
      for (; poured < 100; poured++) {
        await call.ready(patience);
        call.send(Pour, { index: poured, load: Buffer.alloc(100_000) });
      }
    },
  },
];

async function serve(options = {}) {
  const settings = {
    ...resolveOptions(serveOptions, { bind: '127.0.0.1', ...options }),
    linkPort: 0,
  };
  const server = await startServices([linkServiceOf(methods)], settings, () => undefined);
  cleanUps.push(server.close);
  return { ...server, port: server.listeners[0].port };
}
async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUps.push(() => server.close());
  return server.address();
}
const open = ({ port }, file) =>
  openLink({ host: '127.0.0.1', port }, { patience, key: file && readKey(file) });
const echo = (link, text = 'hi') => link.call(Echo, { text }).receive(Echo, patience);

describe.concurrent('the link', () => {
  it("passes on the other end's errors, and outlives them", async () => {
    const link = await open(await serve());
    await expect(echo(link, 'busy')).rejects.toMatchObject({
      code: 'busy',
      owner: 'peer',
      retryAfterNs: 3e9,
    });
    const Future = defineMessage('future', {});
    await expect(link.call(Future, {}).receive(Future, patience)).rejects.toThrow(
      /does not know "future"/,
    );
    await expect(link.call(Hang, {}).receive(Hang, 1e7)).rejects.toMatchObject({ code: 'timeout' });
    expect(await echo(link)).toEqual({ text: 'hi', keyed: false });
  });

  it('holds back a sender whose reader is slow, and no other call', async () => {
    const link = await open(await serve());
    const call = link.call(Pour, { index: 0, load: Buffer.alloc(0) });
    await echo(link);
    await echo(link);
    expect(poured).toBe(3);
    for (let index = 0; index < 100; index++)
      expect((await call.receive(Pour, patience)).index).toBe(index);
  });

  it('drops a peer that ignores the window', async () => {
    const socket = connect((await serve()).port, '127.0.0.1').on('error', () => undefined);
    let answer = '';
    socket.on('data', (chunk) => (answer += chunk)).write(encodeHello(false));
    for (const kind of [Kind.open, Kind.message, Kind.message]) {
      socket.write(encodeFrame({ kind, call: 1, name: 'hang', body: Buffer.alloc(140_000) }));
    }
    await new Promise((resolve) => socket.on('close', resolve));
    expect(answer).toContain('more than it had room for');
  });

  it('bounds calls and connections', async () => {
    const file = keyFile();
    const server = await serve({ maxPeerConnections: 1, key: file });
    const link = await open(server, file);
    for (let count = 0; count < 16; count++) link.call(Hang, {});
    await expect(echo(link)).rejects.toThrow(/16 calls/);
    await expect(open(server, file)).rejects.toThrow(/--max-peer-connections/);
  });

  it('ends calls when a keyed server closes', async () => {
    const file = keyFile();
    const server = await serve({ key: file });
    const call = (await open(server, file)).call(Hang, {});
    await server.close();
    await expect(call.receive(Hang, patience)).rejects.toThrow(/closed the link|broke/);
  });

  it('notices a silent peer, and keeps an idle one', async () => {
    const alive = await open(await serve());
    const mute = await listen(createServer((socket) => socket.resume().write(encodeHello(false))));
    const [starved, fed] = await Promise.all([open(mute), open(mute)]);
    starved.allowSilence(60e9);
    const traffic = setInterval(() => fed.heard(), 500);
    cleanUps.push(() => clearInterval(traffic));
    await expect(echo(await open(mute))).rejects.toThrow(/Nothing came from 127.0.0.1 for 5/);
    expect([starved.signal.aborted, fed.signal.aborted]).toEqual([false, false]);
    expect((await echo(alive)).text).toBe('hi');
  });
});

describe.concurrent('a key', () => {
  it('hides the messages', async () => {
    const file = keyFile();
    const { port } = await serve({ key: file });
    let seen = '';
    const relay = await listen(
      createServer((near) => {
        const far = connect(port, '127.0.0.1');
        for (const end of [near, far])
          end.on('data', (chunk) => (seen += chunk.toString('hex'))).on('error', () => undefined);
        near.pipe(far).pipe(near);
      }),
    );
    expect(await echo(await open(relay, file), 'a secret')).toEqual({
      text: 'a secret',
      keyed: true,
    });
    expect(seen).not.toContain(Buffer.from('a secret').toString('hex'));
    // RFC 8446, 4.2.9 and 4.2.8: psk_dhe_ke is the only mode offered, and the server sends a share.
    expect(seen).toContain('002d00020101');
    expect(seen).toMatch(/160303....02.*002b000203040033/);
  });

  it('names each mismatch', async () => {
    const keyed = await serve({ key: keyFile() });
    await expect(open(keyed, keyFile())).rejects.toThrow(/different keys/);
    await expect(open(keyed)).rejects.toThrow(/server needs a key/);
    await expect(open(await serve(), keyFile())).rejects.toThrow(/server has no key/);
  });

  it('is not needed from a network that --allow names', async () => {
    const link = await open(await serve({ key: keyFile(), allow: ['127.0.0.1'] }));
    expect((await echo(link)).keyed).toBe(false);
  });

  it('is never given up for a plain link', async () => {
    const plain = await listen(createServer((socket) => socket.resume().write(encodeHello(false))));
    await expect(open(plain, keyFile())).rejects.toThrow(/use of a key/);
  });

  it.runIf(needs('openssl'))('is never given up for a certificate', async () => {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(directory, name));
    const request = 'req -x509 -newkey ed25519 -nodes -subj /CN=localhost'.split(' ');
    execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const { port } = await listen(
      createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) }),
    );
    await expect(secureAsClient(connect(port, '127.0.0.1'), readKey(keyFile()))).rejects.toThrow(
      /did not prove.*CERT/,
    );
  });

  it('loads from keygen, as editors save it', () => {
    const key = execFileSync(process.execPath, [entryPoint, 'keygen'], { encoding: 'utf8' }).trim();
    const forms = [
      `\ufeff${key}\r\n`,
      `# ours\r\n  ${key.toUpperCase()} \n\n`,
      Buffer.from(`\ufeff${key}\r\n`, 'utf16le'),
    ];
    for (const form of forms) expect(readKey(keyFile(form)).toString('hex')).toBe(key);
    expect(() => readKey(keyFile(key.slice(2)))).toThrow(/62 digits/);
    expect(() => readKey(keyFile('password'))).toThrow(/other text/);
    expect(() => readKey(join(directory, 'none'))).toThrow(/key file.*does not exist/);
  });

  it('draws a warning when others can read it', () => {
    const [file, warnings] = [keyFile(), []];
    for (const mode of [0o600, 0o644]) {
      chmodSync(file, mode);
      readKey(file, (message) => warnings.push(message));
    }
    expect(warnings).toEqual([expect.stringContaining('chmod 600')]);
  });
});
