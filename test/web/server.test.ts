import { expect, it, onTestFinished } from 'vitest';
import { Exporter } from '../../src/outputs/prometheus/exporter.js';
import { startWeb } from '../../src/web/server.js';
import { quiet } from '../outputs/prometheus/records.js';

async function open(health) {
  const web = await startWeb({ port: 0, exporter: new Exporter({ log: quiet }), health });
  onTestFinished(() => web.close());
  return web;
}

it("answers /healthz on loopback by the daemon's state", async () => {
  const state = { ok: true, backlog: 3 };
  const { url } = await open(() => state);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const well = await fetch(`${url}/healthz?x=1`);
  expect([well.status, await well.json()]).toEqual([200, { ok: true, backlog: 3 }]);
  state.ok = false;
  expect((await fetch(`${url}/healthz`)).status).toBe(503);
  expect(await (await fetch(`${url}/metrics`)).text()).toContain('\npathgauge_healthy 0\n');
});

it('outlives wrong requests and a health check that throws', async () => {
  const { url } = await open(() => {
    throw new Error('no database');
  });
  expect((await fetch(`${url}/other`)).status).toBe(404);
  expect((await fetch(`${url}/metrics`, { method: 'POST' })).status).toBe(405);
  expect((await fetch(`${url}/healthz`)).status).toBe(500);
  expect((await fetch(`${url}/metrics`)).status).toBe(200);
});

it('names the option when its port is taken', async () => {
  const health = () => ({ ok: true });
  const { port } = await open(health);
  await expect(startWeb({ port, exporter: new Exporter({ log: quiet }), health })).rejects.toThrow(
    /--web-port/,
  );
});
