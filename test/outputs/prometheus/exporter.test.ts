import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Exporter } from '../../../src/outputs/prometheus/exporter.js';
import { failed, measured, quiet, to } from './records.js';

const NOW = Date.UTC(2026, 5, 1);
const MINUTE = 60_000;

function exporterOf(records, limits = {}) {
  vi.setSystemTime(NOW);
  const exporter = new Exporter({ log: quiet, limits });
  for (const record of records) exporter.observe(record);
  return exporter;
}

async function values(exporter, name, label = '') {
  const lines = (await exporter.metrics()).split('\n');
  return lines
    .filter((line) => new RegExp(`^pathgauge_${name}[{ ]`).test(line) && line.includes(label))
    .map((line) => Number(line.split(' ').at(-1)));
}

afterEach(() => vi.useRealTimers());

describe('the series of a path', () => {
  it.each(['failed', 'deferred'])(
    'show a %s test neither as loss nor as the last good value',
    async (status) => {
      const exporter = exporterOf([measured(NOW - 2000), failed(NOW, { status })]);
      expect(await values(exporter, 'test_success')).toEqual([0]);
      expect(await values(exporter, 'loss_ratio')).toEqual([]);
      expect(await values(exporter, 'delay_seconds')).toEqual([]);
      expect(await values(exporter, 'packets_lost_total')).toEqual([10]);
    },
  );

  it('show total loss as measured, without a delay', async () => {
    const packets = { ...measured(NOW).packets, received: 0, lost: 100 };
    const exporter = exporterOf([measured(NOW - 2000), measured(NOW, { packets, delayNs: null })]);
    expect(await values(exporter, 'test_success')).toEqual([1]);
    expect(await values(exporter, 'loss_ratio')).toEqual([1]);
    expect(await values(exporter, 'delay_seconds')).toEqual([]);
    expect(await values(exporter, 'packets_dropped_by_host_total')).toEqual([]);
  });

  it('count every record and show the newest, in any order of arrival', () =>
    fc.assert(
      fc.asyncProperty(fc.uniqueArray(fc.nat(600), { minLength: 1 }), async (ages) => {
        const exporter = exporterOf(
          ages.map((age) => measured(NOW - age * 1000, { jitterNs: age * 1e9 })),
        );
        expect(await values(exporter, 'packets_sent_total')).toEqual([100 * ages.length]);
        expect(await values(exporter, 'jitter_seconds')).toEqual([Math.min(...ages)]);
      }),
    ));

  it('expire by the pace of their task, and keep their counts', async () => {
    const exporter = exporterOf([
      measured(NOW),
      measured(NOW - 60 * MINUTE, to('hourly')),
      measured(NOW, to('hourly')),
    ]);
    vi.setSystemTime(NOW + 16 * MINUTE);
    expect(await values(exporter, 'packets_sent_total')).toEqual([200]);
    vi.setSystemTime(NOW + 181 * MINUTE);
    expect(await exporter.metrics()).not.toContain('source=');
    exporter.observe(measured(Date.now()));
    expect(await values(exporter, 'packets_sent_total')).toEqual([200]);
  });

  it('are not frozen by a record from the future', async () => {
    const exporter = exporterOf([measured(NOW + 60 * MINUTE), failed(NOW + 1000)]);
    expect(await values(exporter, 'test_success')).toEqual([0]);
  });

  it('keep the sizes and steps of a UDP run apart, and leave out the loss of a search', async () => {
    const udp = (ms, payload, series?) =>
      measured(NOW - ms, { test: 'udp', parameters: { payload }, series });
    const exporter = exporterOf([
      udp(9, 100),
      udp(8, 1000, { kind: 'sweep', id: 'a', step: 0 }),
      udp(7, 1000, { kind: 'sweep', id: 'a', step: 1 }),
    ]);
    expect(await values(exporter, 'loss_ratio')).toHaveLength(3);
    exporter.observe(failed(NOW - 5, { test: 'udp' }));
    exporter.observe({
      ...udp(0, 100, { kind: 'search', id: 'b', step: 4 }),
      search: { rateBps: 8e6 },
    });
    expect(await values(exporter, 'loss_ratio')).toEqual([]);
    expect(await values(exporter, 'search_rate_bytes_per_second', 'payload="100"')).toEqual([1e6]);
  });

  it('are bounded, and stale ones make room', async () => {
    const exporter = exporterOf(
      ['a', 'b', 'c', 'd'].map((name) => measured(NOW, to(name))),
      { series: 40 },
    );
    expect(await values(exporter, 'test_success')).toEqual([1, 1]);
    expect(await values(exporter, 'records_over_limit_total')).toEqual([2]);
    vi.setSystemTime(NOW + 20 * MINUTE);
    exporter.observe(measured(Date.now(), to('e')));
    expect(await values(exporter, 'test_success', '"e"')).toEqual([1]);
  });
});

it("leaves out a daemon's gauge that cannot be read", async () => {
  const exporter = exporterOf([]);
  exporter.gauge('broken', 'Broken.', () => Promise.reject(new Error('down')));
  exporter.gauge('backlog_records', 'Backlog.', () => 7);
  expect(await values(exporter, 'broken')).toEqual([]);
  expect(await values(exporter, 'backlog_records')).toEqual([7]);
});
