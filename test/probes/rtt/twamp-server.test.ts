import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { replay } from '../../../src/protocols/exchange.js';
import { openChannel } from '../../../src/protocols/owamp/channel.js';
import { readAnswer } from '../../../src/protocols/owamp/request.js';
import { writeTwampRequest } from '../../../src/protocols/twamp/control.js';
import { writePassphrases } from '../../lab/index.js';
import { REQUEST, withTwamp } from './twamp-harness.js';

vi.setConfig({ maxConcurrency: 20 });
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });
const bytesOf = (channel) => replay(writeTwampRequest(channel, REQUEST)).written;
const directory = mkdtempSync(join(tmpdir(), 'twamp-'));
const passphrases = writePassphrases(directory, { probe: 'correct horse' });
const as = (mode, text) => ({ modes: [mode], user: 'probe', passphrase: Buffer.from(text) });
afterAll(() => rmSync(directory, { recursive: true }));

describe.concurrent('the TWAMP server', () => {
  it('answers probes of 228, 41 and 14 bytes with 228, 41 and 41, in several sessions and rounds', () =>
    withTwamp({}, async ({ client, sender, used }) => {
      const [control, udp] = [await client(), await sender()];
      for (let round = 0; round < 2; round++) {
        const ports = [];
        for (const paddingBytes of [214, 27, 0])
          ports.push((await control.request({ paddingBytes })).port);
        expect(await control.start()).toBe(0);
        const replies = [];
        for (const [index, bytes] of [228, 41, 14].entries())
          replies.push(await udp.echo(ports[index], bytes));
        expect(replies.map((reply) => reply.length)).toEqual([228, 41, 41]);
        expect(replies.map((reply) => reply.readUInt32BE(0))).toEqual([0, 0, 0]);
        await control.stop(3);
      }
      await until(() => expect([used(), used('bandwidth'), used('memory')]).toEqual([0, 0, 0]));
    }));

  it('gives the port asked for only if it is free and in range', () =>
    withTwamp({ ports: '23400-23499' }, async ({ client }) => {
      const control = await client();
      const ports = [];
      for (const port of [23_456, 23_456, 23_500])
        ports.push((await control.request({ receiver: { address: '127.0.0.1', port } })).port);
      expect(ports[0]).toBe(23_456);
      expect(new Set(ports.filter((port) => port >= 23_400 && port <= 23_499)).size).toBe(3);
    }));

  it('answers any port of the control peer, and no other address', () =>
    withTwamp({}, async ({ client, sender }) => {
      const [control, own, other] = [await client(), await sender(), await sender('127.0.0.2')];
      const third = await control.request({ sender: { address: '127.0.0.2', port: other.port } });
      expect(third).toMatchObject({ accept: 1, port: 0 });
      const { port } = await control.request({ sender: { address: '0.0.0.0', port: other.port } });
      await control.start();
      await other.send(port);
      expect((await own.echo(port)).readUInt32BE(0)).toBe(0);
      expect(other.replies).toEqual([]);
    }));

  it('reflects for the Timeout after Stop-Sessions, even once the client has left', () =>
    withTwamp({}, async ({ client, sender, used }) => {
      const [control, udp] = [await client(), await sender()];
      const long = await control.request({ timeout: 60e9 });
      const short = await control.request({ timeout: 0.1e9 });
      await control.start();
      await control.stop(2);
      control.socket.end();
      await until(() => expect([used('connections'), used()]).toEqual([0, 1]));
      await udp.send(short.port, 50);
      await udp.echo(long.port, 60);
      expect(udp.replies.map((reply) => reply.length)).toEqual([60]);
    }));

  it.each([
    ['a PHB id as Type-P', { typeP: 0x4000_0000 }, 3],
    ['padding past a datagram', { paddingBytes: 70_000 }, 4],
    ['a Timeout of an hour', { timeout: 3600e9 }, 4],
  ])('refuses %s, and goes on', (_name, changes, accept) =>
    withTwamp({}, async ({ client }) => {
      const control = await client();
      expect(await control.request(changes)).toMatchObject({ accept, port: 0 });
      expect((await control.request()).accept).toBe(0);
    }),
  );

  it.each([
    ['IP version 5', 1, 5],
    ['Conf-Sender', 2, 1],
    ['Conf-Receiver', 3, 1],
    ...[0, 1, 4, 6, 254].map((command) => [`command ${command}`, 0, command]),
  ])('answers %s with Accept 3', (_name, at, value) =>
    withTwamp({}, async ({ client }) => {
      const control = await client();
      control.socket.write(bytesOf(openChannel).fill(value, at, at + 1));
      expect((await control.run(readAnswer(openChannel))).accept).toBe(3);
    }),
  );

  it('names the quota, and drops a client after 16 refusals in a row', () =>
    withTwamp({ maxPeerBandwidth: '1M' }, async ({ client, lines, used }) => {
      const control = await client();
      expect((await control.request()).accept).toBe(0);
      for (let count = 0; count < 16; count++) expect((await control.request()).accept).toBe(5);
      await control.closed;
      expect(lines[0]).toMatch(/--max-peer-bandwidth/);
      expect(used()).toBe(0);
    }));

  it('holds a session to its bandwidth, and hangs up rather than feign loss', () =>
    withTwamp({ twampBandwidth: '80k' }, async ({ client, sender, lines }) => {
      const [control, udp] = [await client(), await sender()];
      const { port } = await control.request({ paddingBytes: 958 });
      await control.start();
      const began = performance.now();
      for (let count = 0; count < 400; count++) {
        await udp.send(port, 972);
        if (count % 10 === 0) await sleep(5);
      }
      await sleep(200);
      // Ten packets a second, and a second's worth at once.
      expect(udp.replies.length).toBeGreaterThan(0);
      expect(udp.replies.length).toBeLessThan(12 + (performance.now() - began) / 100);
      await control.closed;
      expect(lines.join()).toContain('80 kbit/s (--twamp-bandwidth)');
    }));

  it('lets go of sessions that are never started, however many follow', () =>
    withTwamp({ controlTimeout: '2s', twampBandwidth: '1k' }, async ({ client, used }) => {
      const control = await client();
      const asking = async () => {
        for (let count = 0; count < 100; count++, await sleep(200)) await control.request();
      };
      await expect(asking()).rejects.toThrow(/control connection/);
      await until(() => expect(used()).toBe(0));
    }));

  it('drops an idle client after SERVWAIT, but not during a test', () =>
    withTwamp({ twampServwait: '2s' }, async ({ client, sender }) => {
      const busy = await client();
      const { port } = await busy.request();
      await busy.start();
      const idle = await client();
      await idle.closed;
      expect(await (await sender()).echo(port)).toHaveLength(41);
      await busy.stop(1);
      await busy.closed;
    }));

  it('ends a session that is silent for REFWAIT, and then takes commands again', () =>
    withTwamp({ twampRefwait: '2s' }, async ({ client, sender, used }) => {
      const [control, udp] = [await client(), await sender()];
      const [{ port }] = [await control.request(), await control.request()];
      await control.start();
      while (used() === 2) await Promise.all([udp.echo(port), sleep(50)]);
      expect(await udp.echo(port)).toHaveLength(41);
      await until(() => expect(used()).toBe(0));
      await control.stop(2);
      expect((await control.request()).accept).toBe(0);
      expect(await control.start()).toBe(0);
    }));

  it.each([
    [{ twampRefwait: '1s', twampServwait: '1s' }, /--twamp-refwait/],
    [{ maxDuration: '1s' }, /--max-duration/],
  ])('hangs up at %o', (options, reason) =>
    withTwamp(options, async ({ client, lines, used }) => {
      const control = await client();
      await control.request();
      await control.start();
      await control.closed;
      expect([lines.join(), used()]).toEqual([expect.stringMatching(reason), 0]);
    }),
  );

  it('hangs up on a Stop-Sessions with the wrong count', () =>
    withTwamp({}, async ({ client, lines, used }) => {
      const control = await client();
      await control.request({ timeout: 60e9 });
      await control.start();
      await control.stop(2);
      await control.closed;
      expect([lines.join(), used()]).toEqual([expect.stringMatching(/2 sessions of 1/), 0]);
    }));

  it.each(['authenticated', 'encrypted', 'mixed'])(
    'refuses a wrong passphrase and a changed message in %s mode',
    (mode) =>
      withTwamp({ passphrases }, async ({ client, lines, used }) => {
        await expect(client(as(mode, 'battery staple'))).rejects.toThrow(/passphrase/);
        const control = await client(as(mode, 'correct horse'));
        const bytes = bytesOf(control.channel);
        bytes[70] ^= 1;
        control.socket.write(bytes);
        await control.closed;
        expect([lines.at(-1), used()]).toEqual([expect.stringMatching(/HMAC/), 0]);
      }),
  );
});
