import { execFileSync, spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { lettersOf } from '../../../src/alarms/actions/letters.js';
import { OIDS } from '../../../src/alarms/actions/oids.js';
import { send } from '../../../src/alarms/actions/send.js';
import { tryAction } from '../../../src/alarms/actions/trial.js';
import { needs, withLab } from '../../lab/index.js';
import * as listeners from '../listeners.js';
import { closing, eventually, folderWith, meshWith, noticeOf } from './support.js';

const { listenForMail, listenForTraps, listenForWebhooks, listenInLab, MIB_FOLDER } = listeners;

async function deliver(keys, notice = noticeOf(), files = {}) {
  const action = (await meshWith({ it: keys }, { files })).actions.get('it');
  await Promise.all(lettersOf(action, notice).map((letter) => send(action, letter)));
}
const failureOf = (work) => work.then(expect.unreachable, (error) => error);
const refusal = (responseCode, message) => Object.assign(new Error(message), { responseCode });
const mailTo = ({ port }, more) => ({
  type: 'mail',
  server: `127.0.0.1:${port}`,
  from: 'gauge@example.net',
  to: 'noc@example.net',
  ...more,
});

function certificateFor(name) {
  const [key, cert] = ['key', 'cert'].map((file) => join(folderWith(), file));
  const words = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test`;
  const rest = ['-addext', `subjectAltName=${name}`, '-keyout', key, '-out', cert];
  execFileSync('openssl', [...words.split(' '), ...rest], { stdio: 'ignore' });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

describe('mail', () => {
  it('tells the notice, under one Message-ID however often, and in one thread', async () => {
    const server = await closing(listenForMail());
    const states = ['raised', 'raised', 'cleared'];
    for (const state of states) await deliver(mailTo(server), noticeOf({ state }));
    const [first, again, cleared] = server.received;
    expect(first).toMatchObject({ from: 'gauge@example.net', to: ['noc@example.net'] });
    expect(first.subject).toBe('[pathgauge] CRITICAL: Loss from ams to fra is 12.5%.');
    expect(first.body).toMatch(/Value: +12.5%\nThreshold: 1%\n[^]*ams -> fra \(hades\): 12.5%/);
    expect(first.headers['message-id']).toMatch(/^<\w+@example.net>$/);
    expect(again.headers['message-id']).toBe(first.headers['message-id']);
    expect(cleared.headers['message-id']).not.toBe(first.headers['message-id']);
    expect(cleared.headers.references).toMatch(first.headers.references);
    expect(cleared.subject).toMatch(/^\[pathgauge] CLEARED: /);
  });

  it('keeps line breaks in a notice out of the headers', async () => {
    const server = await closing(listenForMail());
    const summary = 'Zürich\r\nBcc: other@example.net\r\n.\r\n';
    await deliver(mailTo(server), noticeOf({ alarm: summary, summary }));
    expect(server.received).toMatchObject([{ to: ['noc@example.net'] }]);
    expect(server.received[0].headers).not.toHaveProperty('bcc');
    expect(server.received[0].subject).toMatch(/Zürich.*Bcc: other@example.net/);
  });

  it('tells a refused message from a refused recipient, who may be there later', async () => {
    const onData = (stream, _, done) => stream.resume().on('end', () => done(refusal(554, 'No')));
    const onRcptTo = ({ address }, _, done) => done(/^x/.test(address) && refusal(550, 'Who?'));
    const server = await closing(listenForMail({ onData, onRcptTo }));
    expect(await failureOf(deliver(mailTo(server)))).toMatchObject({ code: 'rejected' });
    const unknown = await failureOf(deliver(mailTo(server, { to: 'x@example.net' })));
    expect(unknown).toMatchObject({ code: 'action', message: expect.stringMatching(/550 Who/) });
  });

  it('hangs up on a server that says nothing', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    const hungUp = once(server, 'connection').then(([socket]) => once(socket.resume(), 'close'));
    await expect(deliver(mailTo(server.address(), { timeout: '1s' }))).rejects.toThrow(/answer/);
    await hungUp;
  });

  describe.runIf(needs('openssl'))('with TLS', () => {
    const onAuth = ({ username, password }, _, done) =>
      done(password === 'pä ss' ? null : refusal(535, `Not ${password}`), { user: username });
    const login = { user: 'gauge', passwordFile: 'password', caFile: 'ca' };

    it.each(['starttls', 'implicit'])('logs in over %s, if it trusts the server', async (tls) => {
      const [own, other] = ['IP:127.0.0.1', 'DNS:other.test'].map(certificateFor);
      const secure = tls === 'implicit';
      const server = await closing(listenForMail({ ...own, onAuth, secure }));
      const misnamed = await closing(listenForMail({ ...other, onAuth, secure }));
      const attempt = (to, password, ca) =>
        deliver(mailTo(to, { ...login, tls }), noticeOf(), { password, ca });
      await attempt(server, '\ufeffpä ss\r\n', own.cert);
      await expect(attempt(server, 'pä ss', other.cert)).rejects.toThrow(/certificate/);
      await expect(attempt(misnamed, 'pä ss', other.cert)).rejects.toThrow(/altnames/);
      const { message } = await failureOf(attempt(server, 'hunter2', own.cert));
      expect(message).toMatch(/refused the login \(535\)/);
      expect(message).not.toMatch(/hunter2/);
      expect(server.received).toMatchObject([{ secure: true, user: 'gauge' }]);
    });

    it('sends nothing where STARTTLS is not offered', async () => {
      const server = await closing(listenForMail());
      await expect(deliver(mailTo(server, { tls: 'starttls' }))).rejects.toThrow(/STARTTLS/);
      expect(server.received).toEqual([]);
    });
  });
});

describe('webhook', () => {
  it('posts the notice with its secret, a stable key, and text that pings nobody', async () => {
    const server = await closing(listenForWebhooks());
    const keys = { type: 'webhook', urlFile: 'url', secretFile: 'key', secretHeader: 'X-Key' };
    const files = { url: `${server.url}/hook?a=1\n`, key: 'open sesame\n' };
    const notice = noticeOf({ summary: '<!channel> @all & [a](b)', diagnosis: 'A queue.' });
    for (const each of [notice, notice, noticeOf({ state: 'cleared' })]) {
      await deliver(keys, each, files);
    }
    expect(server.received[0]).toMatchObject({
      method: 'POST',
      url: '/hook?a=1',
      headers: { 'content-type': 'application/json', 'x-key': 'open sesame' },
      body: {
        ...notice,
        text: 'CRITICAL: &lt;!channel&gt; @\u200ball &amp; [a]\u200b(b)\nA queue.',
      },
    });
    const [first, again, other] = server.received.map(({ headers }) => headers['idempotency-key']);
    expect([again === first, other === first]).toEqual([true, false]);
  });

  it.each([
    [307, 'action', /Redirects are not followed/],
    [400, 'rejected', /400 Bad Request/],
    [401, 'action', /401/],
    [503, 'action', /503/],
  ])('takes %i for a failure, and does not repeat the URL', async (status, code, message) => {
    const answer = (response, { url }) => response.writeHead(status, { location: '/b' }).end(url);
    const server = await closing(listenForWebhooks({ answer }));
    const error = await failureOf(deliver({ type: 'webhook', url: `${server.url}/T0KEN` }));
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(error.message).not.toMatch(/T0KEN/);
    expect(server.received).toHaveLength(1);
  });

  it('waits neither for an endless body nor for a silent server', async () => {
    const answer = (response, { url }) => url === '/endless' && response.write('a');
    const { url } = await closing(listenForWebhooks({ answer }));
    await deliver({ type: 'webhook', url: `${url}/endless` });
    await expect(deliver({ type: 'webhook', url, timeout: '100ms' })).rejects.toThrow(/100 ms/);
  });

  it('names a secret file that is unfit, and not its content', async () => {
    const { url } = await closing(listenForWebhooks());
    const keys = { type: 'webhook', url, secretFile: 'key' };
    const { message } = await failureOf(deliver(keys, noticeOf(), { key: 'T0KEN\nX-More: 1' }));
    expect(message).toMatch(/must hold one line/);
    expect(message).not.toMatch(/T0KEN/);
    await expect(deliver(keys)).rejects.toThrow(/does not exist/);
  });

  it.runIf(needs('openssl'))('checks the certificate', async () => {
    const tls = certificateFor('IP:127.0.0.1');
    const { url, received } = await closing(listenForWebhooks({ tls }));
    await expect(deliver({ type: 'webhook', url })).rejects.toThrow(/SELF_SIGNED/);
    await deliver({ type: 'webhook', url, caFile: 'ca' }, noticeOf(), { ca: tls.cert });
    expect(received).toHaveLength(1);
  });
});

describe.runIf(needs('snmptrapd', 'snmptranslate', 'smilint'))('trap', () => {
  it('is read by snmptrapd through the MIB, and an inform is acknowledged', async () => {
    const daemon = await closing(listenForTraps({ community: 's3cret' }));
    const keys = { type: 'trap', server: `127.0.0.1:${daemon.port}`, communityFile: 'name' };
    const files = { name: 's3cret\n' };
    const wrong = { ...keys, inform: true, timeout: '200ms' };
    await expect(deliver(wrong, noticeOf(), { name: 'other' })).rejects.toThrow(/community/);
    await deliver(keys, noticeOf({ diagnosis: 'x'.repeat(300) }), files);
    await deliver({ ...keys, inform: true }, noticeOf({ state: 'cleared' }), files);
    await eventually(() => expect(daemon.received).toHaveLength(2));
    const [raised, cleared] = daemon.received;
    expect(raised).toEqual({
      pdu: 'TRAP2',
      trap: 'pgAlarmRaised',
      pgAlarmId: cleared.pgAlarmId,
      pgAlarmRule: 'loss',
      pgAlarmSeverity: 'critical',
      pgAlarmKind: 'path',
      pgAlarmSource: 'ams',
      pgAlarmDestination: 'fra',
      pgAlarmHost: '',
      pgAlarmPathCount: '1',
      pgAlarmFigure: 'loss',
      pgAlarmValue: '12.5',
      pgAlarmThreshold: '1',
      pgAlarmUnit: 'percent',
      pgAlarmTime: '2026-03-01T10:05:00.000Z',
      pgAlarmSummary: 'Loss from ams to fra is 12.5%.',
      pgAlarmDiagnosis: `${'x'.repeat(252)}...`,
    });
    expect(cleared).toMatchObject({ pdu: 'INFORM', trap: 'pgAlarmCleared' });
  });

  it('fits one frame with the longest texts, and outlives an answer that is no SNMP', async () => {
    const socket = await closing(createSocket('udp4').bind(0, '127.0.0.1'));
    await once(socket, 'listening');
    const arrival = once(socket, 'message');
    socket.on('message', (_, { port, address }) => socket.send('hello', port, address));
    const fields = ['rule', 'source', 'destination', 'host', 'figure', 'summary', 'diagnosis'];
    const notice = noticeOf(Object.fromEntries(fields.map((field) => [field, '€'.repeat(500)])));
    const server = `127.0.0.1:${socket.address().port}`;
    const keys = { type: 'trap', server, inform: true, timeout: '500ms' };
    await expect(deliver(keys, notice)).rejects.toThrow(/no answer/);
    const [datagram] = await arrival;
    expect(datagram.length).toBeLessThanOrEqual(1500 - 48);
    expect(datagram.includes(`${'€'.repeat(84)}...`)).toBe(true);
  });

  it('has a MIB that smilint passes, and that numbers everything as the code does', () => {
    const SMIPATH = join(MIB_FOLDER, '../node_modules/net-snmp/lib/mibs');
    const env = { ...process.env, SMIPATH, SNMP_PERSISTENT_DIR: folderWith() };
    const run = (program, ...words) => spawnSync(program, words, { env, encoding: 'utf8' });
    const file = join(MIB_FOLDER, 'PATHGAUGE-MIB.txt');
    expect(run('smilint', '-c', '/dev/null', '-l', '9', file)).toMatchObject({ stderr: '' });
    const names = Object.keys(OIDS).map((name) => `PATHGAUGE-MIB::${name}`);
    const { stdout } = run('snmptranslate', '-M', MIB_FOLDER, '-m', file, '-On', ...names);
    expect(stdout.match(/(?<=^\.).+/gm)).toEqual(Object.values(OIDS));
  });

  it.runIf(needs('lab'))('reaches all three listeners from `pathgauge notify`', () =>
    withLab(async (lab) => {
      const [host] = await lab.bridge(2);
      const inbox = await listenInLab(host);
      const content = JSON.stringify({ hosts: { ams: '127.0.0.1' }, actions: inbox.actions });
      const mesh = join(folderWith({ mesh: content }), 'mesh');
      const notify = (name) => host.pathgauge(['notify', mesh, name, '--state', 'raised']);
      const ends = await Promise.all(Object.keys(inbox.actions).map(notify));
      expect(ends).toMatchObject(Array(3).fill({ code: 0, stderr: '' }));
      await eventually(() => {
        expect(inbox.mails()).toMatchObject([{ subject: expect.stringMatching(/INFO: .*trial/) }]);
        expect(inbox.posts()).toMatchObject([{ body: { rule: 'trial' } }]);
        expect(inbox.traps()).toMatchObject([{ pgAlarmRule: 'trial' }]);
      });
      await inbox.close();
    }),
  );
});

it('reports a trial for each recipient', async () => {
  const onRcptTo = ({ address }, _, done) => done(/^x/.test(address) && refusal(550, 'Who?'));
  const server = await closing(listenForMail({ onRcptTo }));
  const mesh = await meshWith({ noc: mailTo(server, { to: ['x@example.net', 'y@example.net'] }) });
  const results = [];
  for await (const result of tryAction(mesh, 'NOC', ['raised', 'cleared'])) results.push(result);
  expect(results.map(({ ok }) => ok)).toEqual([false, true, true]);
  expect(results[0].message).toMatch(/^x@example.net: .*550 Who/);
  await expect(tryAction(mesh, 'nod', ['raised']).next()).rejects.toThrow(/no action "nod".*noc/);
});
