import { spawnSync } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { host } from '../../../src/index.js';
import { Exporter } from '../../../src/outputs/prometheus/exporter.js';
import { startWeb } from '../../../src/web/server.js';
import { needs } from '../../lab/index.js';
import { failed, measured, quiet, to } from './records.js';
import { startPrometheus } from './server.js';

const AWKWARD = 'Zürich "a\\b"\n} 1,x="y';
const patiently = { timeout: 45_000, interval: 200 };

describe.runIf(needs('prometheus', 'promtool'))('Prometheus', () => {
  const scraped = new Exporter({ log: quiet });
  let web, prometheus;

  const query = (expression, atMs?) => prometheus.query(expression, atMs);
  const valuesOf = async (expression, atMs?) =>
    (await query(expression, atMs)).map(({ value }) => Number(value[1]));

  async function write(records) {
    const warnings = [];
    const exporter = new Exporter({
      remoteWrite: `${prometheus.base}/api/v1/write`,
      log: { ...quiet, warn: (message) => warnings.push(message) },
      limits: { closeMs: 30_000 },
    });
    for (const record of records) exporter.observe(record);
    await exporter.close();
    return warnings;
  }

  beforeAll(async () => {
    scraped.observe(measured(Date.now() - 1000, to(AWKWARD)));
    scraped.observe(measured(Date.now(), to(AWKWARD)));
    scraped.observe(measured(Date.now(), { test: 'tcp', throughput: { receiveBps: 8e8 } }));
    scraped.observe((await host())[0]);
    web = await startWeb({ port: 0, exporter: scraped, health: () => ({ ok: true }) });
    const targets = [`127.0.0.1:${web.port}`];
    const job = { job_name: 'scraped', scrape_interval: '1s', static_configs: [{ targets }] };
    prometheus = await startPrometheus(job);
  }, 60_000);

  afterAll(async () => {
    await prometheus?.close();
    await web?.close();
  });

  it("holds written figures at their record's time, and none from a failure on", async () => {
    const at = Date.now() - 120_000;
    expect(
      await write([
        measured(at, to(AWKWARD)),
        measured(at + 10_000, to(AWKWARD)),
        failed(at + 20_000, to(AWKWARD)),
      ]),
    ).toEqual([]);
    const delay = 'pathgauge_delay_seconds{job="pathgauge",stat="median"}';
    const [series] = await query(`${delay}[10m]`);
    expect(series.metric).toMatchObject({ source: 'ams', destination: AWKWARD, task: 'hades' });
    expect(series.values).toEqual([
      [at / 1000, '0.005'],
      [(at + 10_000) / 1000, '0.005'],
    ]);
    expect(await valuesOf(delay, at + 19_999)).toEqual([0.005]);
    expect(await valuesOf(delay, at + 20_000)).toEqual([]);
    expect(await valuesOf('pathgauge_packets_lost_total{job="pathgauge"}')).toEqual([20]);
    expect(await valuesOf('pathgauge_test_success{job="pathgauge"}')).toEqual([0]);
  });

  it('loses no fresh record to one that is too old, out of order or simultaneous', async () => {
    const at = Date.now() - 5000;
    const warnings = await write([
      measured(at, to('lon')),
      measured(at - 5 * 3_600_000, to('old')),
      measured(at - 60_000, to('lon')),
      measured(at + 1000, to('lon')),
      measured(at + 1000, to('lon')),
    ]);
    expect(warnings).toEqual([expect.stringMatching(/HTTP 400 out of bounds/)]);
    const [{ values }] = await query('pathgauge_packets_sent_total{destination="lon"}[10m]');
    expect(values.map(([, value]) => value)).toEqual(['100', '300', '400']);
  });

  it('finds no fault with the names and the text of /metrics', async () => {
    const input = await scraped.metrics();
    const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], {
      input,
      encoding: 'utf8',
    });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });

  it('scrapes the figures in base units', async () => {
    await vi.waitUntil(async () => (await valuesOf('up'))[0] === 1, patiently);
    const [{ metric, value }] = await query(
      'pathgauge_delay_seconds{job="scraped",test="delay",stat="p99"}',
    );
    expect([metric.destination, value[1]]).toEqual([AWKWARD, '0.007']);
    expect(await valuesOf('pathgauge_packets_sent_total{job="scraped",test="delay"}')).toEqual([
      200,
    ]);
    expect(await valuesOf('pathgauge_throughput_bytes_per_second')).toEqual([1e8]);
    expect(await valuesOf('pathgauge_healthy')).toEqual([1]);
  });
});
