import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Streams } from '../../src/web/api/streams.js';
import { Workload } from '../../src/web/api/workload.js';
import { startDashboard } from '../../src/web/dashboard.js';
import { listen } from '../../src/web/listen.js';
import { MINUTE, opened, pathOf, scratch, store, T0 } from '../analysis/fixture.js';
import { call, follow, get, serve, statusOf } from './site.js';

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });
const path = pathOf('ams', 'fra');

function fileOf(name, content, folder = scratch()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

describe('access', () => {
  const token = 'correct-horse-battery-staple';
  const bearer = (word) => ({ authorization: `Bearer ${word}` });

  it('answers on loopback only under known names, but /metrics under any', async () => {
    const web = await serve(await opened({ data: scratch() }), { hosts: ['NOC.example'] });
    for (const host of ['localhost:1', 'LOCALHOST.', '127.0.0.1:80', '[::1]:8', 'noc.example']) {
      expect([host, await statusOf(web, '/api/v1/about', { host })]).toEqual([host, 200]);
    }
    for (const host of ['other.example', 'localhost.example', '127.0.0.1.example:8620']) {
      const paths = ['/api/v1/about', '/', '/metrics', '/healthz'];
      const statuses = await Promise.all(paths.map((each) => statusOf(web, each, { host })));
      expect(statuses).toEqual([403, 403, 200, 200]);
    }
  });

  it('shows data only for the token', async () => {
    const web = await serve(await opened({ data: scratch() }), {
      tokenFile: fileOf('token', `\ufeff${token}\r\n`),
    });
    for (const route of ['/api/v1/overview', '/api/v1/stream', '/api/v1/changes', '/metrics']) {
      expect(await statusOf(web, route)).toBe(401);
      expect(await statusOf(web, route, bearer(token.slice(1)))).toBe(401);
      expect(await statusOf(web, route, bearer(token))).toBe(200);
    }
    const health = async (headers) => (await fetch(`${web.url}/healthz`, { headers })).json();
    expect(await health({})).toEqual({ ok: true });
    expect(await health(bearer(token))).toEqual({ ok: true, agents: ['ams'] });
  });

  it('trades the token for a cookie that ends with time or with the token', async () => {
    const archive = await opened({ data: scratch() });
    const web = await serve(archive, { tokenFile: fileOf('token', token) });
    const signIn = (word) => call(web, 'session', {}, { method: 'POST', headers: bearer(word) });
    const refused = await signIn('wrong');
    expect([refused.status, refused.headers.get('set-cookie')]).toEqual([401, null]);
    const header = (await signIn(token)).headers.get('set-cookie');
    expect(header).toMatch(/HttpOnly; SameSite=Strict/);
    expect(header).not.toContain(token);
    const [cookie] = header.split(';');
    const host = `127.0.0.1:${web.port}`;
    const ask = (server, text) => statusOf(server, '/api/v1/about', { host, cookie: text });
    expect(await ask(web, `theme=dark; ${cookie}`)).toBe(200);
    expect(await ask(web, cookie.replace('=', '=9'))).toBe(401);
    const renewed = await serve(archive, { tokenFile: fileOf('token', `${token}2`) });
    expect(await ask(renewed, cookie)).toBe(401);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 31 * 86_400_000);
    onTestFinished(() => clock.mockRestore());
    expect(await ask(web, cookie)).toBe(401);
  });

  it('refuses to start with a weak or missing token', async () => {
    const start = (tokenFile) => serve(undefined, { tokenFile });
    await expect(start(fileOf('token', 'short'))).rejects.toThrow(/16 to 512/);
    await expect(start(fileOf('token', ''))).rejects.toThrow(/16 to 512/);
    await expect(start(join(scratch(), 'none'))).rejects.toThrow(/token file .* does not exist/);
  });
});

it('serves the pages for each view, and nothing outside their folder', async () => {
  const pages = join(scratch(), 'static');
  mkdirSync(pages);
  fileOf('index.html', '<!doctype html>', pages);
  fileOf('app.js', 'go();', pages);
  fileOf('outside.txt', 'no', join(pages, '..'));
  const web = await serve(undefined, { pages });
  const view = await fetch(`${web.url}/path?source=a.b`, { headers: { accept: 'text/html' } });
  expect(await view.text()).toBe('<!doctype html>');
  expect(view.headers.get('content-security-policy')).toContain("script-src 'self';");
  const script = await fetch(`${web.url}/app.js`);
  expect([script.headers.get('content-encoding'), await script.text()]).toEqual(['gzip', 'go();']);
  expect(await statusOf(web, '/app.js', { 'if-none-match': script.headers.get('etag') })).toBe(304);
  expect(await statusOf(web, '/app.js', { 'if-none-match': 'W/"old"' })).toBe(200);
  for (const wrong of ['/../outside.txt', '/%2e%2e%2foutside.txt', '/gone.js', '/health']) {
    expect([wrong, await statusOf(web, wrong)]).toEqual([wrong, 404]);
  }
  const starting = await call(web, 'overview');
  expect([starting.status, starting.headers.get('retry-after')]).toEqual([503, '2']);
});

describe('live data', () => {
  it('streams the records that a filter picks, and serves no old answer after a change', async () => {
    const archive = await opened({ data: scratch() });
    const web = await serve(archive);
    const [all, own] = await Promise.all([follow(web), follow(web, { source: 'ams' })]);
    const { revision } = await get(web, 'changes');
    expect((await get(web, 'paths')).paths).toEqual([]);
    const records = [pathOf('lon\n\ndata: x', 'ams').delay(T0), path.delay(T0)];
    await store(archive, records);
    records.forEach(web.observe);
    await eventually(() => expect([all, own]).toEqual([records, records.slice(1)]));
    await eventually(async () => expect((await get(web, 'changes')).revision).not.toBe(revision));
    expect((await get(web, 'paths')).paths).toHaveLength(2);
  });

  it('finds by polling what another process stores', async () => {
    const archive = await opened({ data: scratch() });
    await store(archive, [path.delay(T0)]);
    const web = await startDashboard({ archive, port: 0 });
    onTestFinished(() => web.close());
    const seen = await follow(web);
    const { revision } = await get(web, 'changes');
    const fresh = [1, 2, 3].map((minute) => path.delay(T0 + minute * MINUTE));
    await store(archive, fresh);
    await eventually(() => expect(seen).toEqual(fresh));
    await eventually(async () => expect((await get(web, 'changes')).revision).not.toBe(revision));
  });

  it('sends heartbeats, limits its readers and drops one that stalls', async () => {
    const streams = new Streams({ readers: 1, heartbeatMs: 10, graceMs: 50 });
    const server = await listen('127.0.0.1', 0, async (_, response) => {
      try {
        streams.add(response, {});
      } catch ({ status }) {
        response.writeHead(status).end();
      }
    });
    onTestFinished(() => server.close());
    const socket = connect(server.port, '127.0.0.1').on('error', () => undefined);
    onTestFinished(() => socket.destroy());
    socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
    for (let text = ''; !text.includes(': alive');) text += await once(socket, 'data');
    socket.pause();
    expect(await statusOf(server, '/')).toBe(503);
    const large = { ...path.delay(T0), parameters: { filler: 'x'.repeat(2 ** 20) } };
    await eventually(() => {
      streams.send(large);
      expect(streams.count).toBe(0);
    });
    expect(await statusOf(server, '/')).toBe(200);
  });
});

describe('load', () => {
  it('reads the archive once for many equal requests, and keeps no failure', async () => {
    const archive = await opened({ data: scratch() });
    const paths = vi.spyOn(archive, 'paths').mockRejectedValueOnce(new Error('A fault.'));
    const web = await serve(archive);
    expect((await call(web, 'paths')).status).toBe(500);
    await Promise.all(Array.from({ length: 10 }, () => get(web, 'paths')));
    // On a stalled machine the answer may expire once.
    expect(paths.mock.calls.length).toBeLessThanOrEqual(3);
  });

  it('lets timers run during a read that never waits, and ends it in time', async () => {
    const endless = {
      async *records() {
        for (;;) yield {};
      },
    };
    const drain = async (archive) => {
      for await (const record of archive.records()) expect(record).toBeDefined();
    };
    const workload = new Workload({ running: 1, waiting: 1, patienceMs: 200 });
    const jobs = [1, 2, 3].map(() => workload.run(endless, drain).catch(({ code }) => code));
    const timer = new Promise((resolve) => setTimeout(resolve, 20, 'timer'));
    expect(await Promise.race([jobs[0], timer])).toBe('timer');
    expect(await Promise.all(jobs)).toEqual(['too-slow', 'too-slow', 'busy']);
  });
});
