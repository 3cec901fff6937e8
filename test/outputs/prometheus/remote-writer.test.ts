import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Exporter } from '../../../src/outputs/prometheus/exporter.js';
import { measured, quiet } from './records.js';

/** A receiver that gives these answers and then 204. */
async function writeTo(answers, { limits = {} } = {}) {
  const [requests, warnings] = [[], []];
  const server = createServer((request, response) => {
    void buffer(request).then((body) => {
      requests.push({ headers: request.headers, body, atMs: performance.now() });
      const answer = answers.shift() ?? 204;
      if (answer === 'reset') response.destroy();
      else if (answer !== 'hang') response.writeHead(answer).end('because');
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const exporter = new Exporter({
    remoteWrite: { url: `http://127.0.0.1:${server.address().port}/push` },
    log: { ...quiet, warn: (message) => warnings.push(message) },
    limits: { gatherMs: 0, firstRetryMs: 20, closeMs: 30_000, ...limits },
  });
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  const count = async (outcome) =>
    Number(new RegExp(`outcome="${outcome}"} (\\d+)`).exec(await exporter.metrics())[1]);
  return { exporter, requests, warnings, count };
}

it('repeats a request after 5xx, 429 and a reset, waiting longer each time', async () => {
  const { exporter, requests, warnings, count } = await writeTo([500, 429, 'reset', 503]);
  exporter.observe(measured(Date.now()));
  await exporter.close();
  expect(requests.map(({ body }) => body)).toEqual(Array(5).fill(requests[0].body));
  expect(requests[4].atMs - requests[3].atMs).toBeGreaterThan(110);
  expect(warnings).toEqual([expect.stringContaining('HTTP 500 because')]);
  expect(await count('written')).toBeGreaterThan(0);
});

it.each([400, 401, 307])('gives a request up after %i, and goes on', async (status) => {
  const { exporter, requests, warnings, count } = await writeTo([status]);
  exporter.observe(measured(Date.now()));
  await vi.waitUntil(() => warnings.length, 30_000);
  exporter.observe(measured(Date.now()));
  await exporter.close();
  expect(requests).toHaveLength(2);
  expect(warnings[0]).toContain(`HTTP ${status} because`);
  expect(await count('refused')).toBe(await count('written'));
});

it('bounds its queue, and closes although the receiver hangs', async () => {
  const { exporter, warnings, count } = await writeTo(['hang'], {
    limits: { queuedSamples: 100, closeMs: 50 },
  });
  for (let age = 100; age > 0; age--) exporter.observe(measured(Date.now() - age * 1000));
  const queued = Number(
    /^pathgauge_remote_write_queued_samples (\d+)/m.exec(await exporter.metrics())[1],
  );
  expect(queued).toBeLessThanOrEqual(100);
  await exporter.close();
  expect(await count('dropped')).toBeGreaterThan(1000);
  expect(await count('written')).toBe(0);
  expect(warnings[0]).toContain('full');
});

it('sends the tenant, and the token that the file holds now', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'token-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const tokenFile = join(folder, 'token');
  writeFileSync(tokenFile, 'first\n');
  vi.stubEnv('PATHGAUGE_REMOTE_WRITE_TOKEN_FILE', tokenFile);
  vi.stubEnv('PATHGAUGE_REMOTE_WRITE_TENANT', 'noc');
  const { exporter, requests } = await writeTo([]);
  vi.unstubAllEnvs();
  writeFileSync(tokenFile, '\ufeffsecond\r\n');
  exporter.observe(measured(Date.now()));
  await exporter.close();
  expect(requests[0].headers).toMatchObject({
    authorization: 'Bearer second',
    'x-scope-orgid': 'noc',
    'content-encoding': 'snappy',
    'content-type': 'application/x-protobuf',
    'x-prometheus-remote-write-version': '0.1.0',
  });

  const update = (settings) => () => exporter.update({ url: 'http://127.0.0.1/', ...settings });
  writeFileSync(tokenFile, 'two\nlines');
  expect(update({ tokenFile })).toThrow(/one word/);
  expect(update({ tokenFile: join(folder, 'absent') })).toThrow(/absent/);
  expect(update({ tenant: 'a\r\nb' })).toThrow(/tenant/);
  expect(update({ url: 'localhost:9090' })).toThrow(/http:/);
});
