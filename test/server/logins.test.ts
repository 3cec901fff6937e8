import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { resolveOptions } from '../../src/options/table.js';
import { delayOptions } from '../../src/probes/delay/index.js';
import { runDelay } from '../../src/probes/delay/run.js';
import { fetchSession } from '../../src/protocols/owamp/fetch.js';
import { readStop, startSessions, writeStop } from '../../src/protocols/owamp/start-stop.js';
import { LoginLimits } from '../../src/server/logins.js';
import { writePassphrases } from '../lab/index.js';
import { requestOf, withServer } from './harness.js';

const directory = mkdtempSync(join(tmpdir(), 'logins-'));
afterAll(() => rmSync(directory, { recursive: true }));
const passphrases = writePassphrases(directory, { ann: 'correct horse', bob: 'battery staple' });
const login = (user, secret) => ({ modes: ['encrypted'], user, passphrase: Buffer.from(secret) });
const [ann, bob] = [login('ann', 'correct horse'), login('bob', 'battery staple')];
const asAnn = { user: 'ann', passphrases };

async function measure(target, options) {
  const records = [];
  const values = resolveOptions(delayOptions, { direction: 'to', count: 1, ...options });
  for await (const record of runDelay(target, values, {})) records.push(record);
  return records[0];
}

/** Passes a connection on, with a bit flipped at `at` in what one end writes. */
async function throughProxy(target, { from, at }, use) {
  const answers = [];
  const proxy = createServer((client) => {
    const server = connect(Number(target.split(':')[1]), '127.0.0.1');
    for (const [name, source, sink] of [
      ['client', client, server],
      ['server', server, client],
    ]) {
      let seen = 0;
      source.on('error', () => undefined).on('close', () => sink.end());
      source.on('data', (chunk) => {
        if (name === from && at >= seen && at < seen + chunk.length) chunk[at - seen] ^= 1;
        if (name === 'server') answers.push(chunk);
        seen += chunk.length;
        sink.write(chunk);
      });
    }
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const record = await use(`127.0.0.1:${proxy.address().port}`).finally(() => proxy.close());
  return { record, answered: Buffer.concat(answers) };
}

describe.concurrent('a server with passphrases', () => {
  it('answers an unknown user as it does a wrong passphrase', () =>
    withServer({ passphrases }, async ({ target, lines }) => {
      for (const user of ['ann', 'hunter2']) {
        const options = { passphrases: writePassphrases(directory, { [user]: 'guess' }) };
        const { record, answered } = await throughProxy(target, {}, (via) => measure(via, options));
        expect(record.error.code).toBe('authentication');
        expect(answered.subarray(64)).toEqual(Buffer.alloc(48).fill(1, 15, 16));
      }
      expect(lines.join()).toMatch(/"ann" is wrong.*not in the passphrase file/);
      expect(lines.join()).not.toMatch(/hunter2|guess|horse/);
    }));

  it('refuses a changed message in either direction', () =>
    withServer({ passphrases }, async ({ target, lines }) => {
      const run = (change) => throughProxy(target, change, (via) => measure(via, asAnn));
      expect((await run({ from: 'client', at: 164 + 20 })).record.status).toBe('failed');
      await vi.waitFor(() => expect(lines.join()).toContain('HMAC'));
      expect((await run({ from: 'server', at: 112 + 20 })).record.error.code).toBe('integrity');
    }));

  it('says so when only the notes after the results were changed', () =>
    withServer({ passphrases }, async ({ target }) => {
      const options = { ...asAnn, direction: 'from', timeout: '1s', schedule: 'periodic' };
      // Past Server-Start, the time, Accept-Session, Start-Ack, Stop-Sessions and a header.
      const change = { from: 'server', at: 112 + 64 + 48 + 32 + 64 + 20 };
      const { record } = await throughProxy(target, change, (via) => measure(via, options));
      expect(record.warnings.map(({ code }) => code)).toContain('integrity');
      expect(record.timestamps.send).toBe('user');
    }));

  it('can refuse open mode', () =>
    withServer({ passphrases, modes: 'encrypted' }, async ({ target }) => {
      expect((await measure(target, {})).error).toMatchObject({
        code: 'mode',
        message: expect.stringContaining('offers: encrypted'),
      });
    }));

  it('gives results only to the user who asked for them', () =>
    withServer({ passphrases }, async ({ client }) => {
      const { run, channel, request } = await client(undefined, ann);
      const { sid } = await request();
      await run(startSessions(channel));
      await run(writeStop(channel, { accept: 0, accounts: [{ sid, nextSequence: 0, skips: [] }] }));
      await run(readStop(channel, []));
      const fetchAs = async (credentials) => {
        const other = await client(undefined, credentials);
        return other.run(fetchSession(other.channel, requestOf({ sid })));
      };
      await expect(fetchAs(bob)).rejects.toThrow('refused to give the results');
      await expect(fetchAs(undefined)).rejects.toThrow('refused to give the results');
      expect((await fetchAs(ann)).finished).toBe(true);
    }));

  it('counts the larger packets against the bandwidth', () =>
    withServer({ passphrases }, async ({ client, used }) => {
      await (await client(undefined, ann)).request({ slots: [{ kind: 'fixed', wait: 2n ** 29n }] });
      expect(used()[2]).toBe(8 * (20 + 8 + 48) * 8);
    }));

  it('stops trying the guesses of one address, and still admits another', () =>
    withServer({ passphrases }, async ({ client }) => {
      const guess = () => client('127.0.0.2', login('ann', 'guess')).catch(({ code }) => code);
      const codes = [];
      while (codes.length < 80 && codes.at(-1) !== 'busy') codes.push(await guess());
      expect(codes.slice(0, 20)).toEqual(Array(20).fill('authentication'));
      expect(codes.at(-1)).toBe('busy');
      expect((await (await client(undefined, ann)).request()).accept).toBe(0);
    }));
});

it('rations failed logins in all, but not against an address that has logged in', () => {
  let now = 0n;
  const limits = new LoginLimits(() => now);
  limits.guardFor('10.1.0.1').note(true);
  const flood = () =>
    Array.from({ length: 200 }, (_, host) => limits.guardFor(`10.0.0.${host}`)).filter((guard) => {
      if (!guard.admits()) return false;
      guard.note(false);
      return true;
    }).length;
  expect(flood()).toBe(100);
  expect(limits.guardFor('10.1.0.1').admits()).toBe(true);
  now += 1_000_000_000n;
  expect(flood()).toBe(20);
});

it.each([
  [{ mode: 'encrypted' }, 'needs --passphrases'],
  [{ passphrases }, 'Choose one with --user'],
  [{ passphrases, user: 'eve' }, 'no passphrase for "eve"'],
  [{ ...asAnn, mode: 'open' }, 'uses neither'],
  [{ ...asAnn, mode: 'mixed' }, '--mode'],
  [{ ...asAnn, payload: 47 }, 'at least 48 bytes'],
])('refuses wrong call %#', (options, cause) =>
  withServer({}, ({ target }) => expect(measure(target, options)).rejects.toThrow(cause)),
);

it('does not start with a secured mode but no passphrases', () =>
  expect(withServer({ modes: 'open,encrypted' }, () => undefined)).rejects.toThrow(
    'needs --passphrases',
  ));
