import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { encodePackets } from '../../../src/archive/packet-codec.js';
import { DAY, every, MINUTE, pathOf, store } from '../../analysis/fixture.js';
import { needs } from '../../lab/needs.js';
import { traceOf } from '../../metrics/traces.js';
import { eventually, MARKUP, useBrowser } from './browser.js';
import { keepAlarm } from './scene.js';

const PAST = Math.floor(Date.now() / DAY) * DAY - 2 * DAY;
const at = (minutes) => PAST + minutes * MINUTE;
const urlOf = (source, destination, more) =>
  `/path?${new URLSearchParams({ source, destination, ...more })}`;
const between = (from, to) => urlOf('ams', MARKUP, { since: at(from), until: at(to) });

const region = (page, name) => page.getByRole('region', { name, exact: true });
const textOf = async (scope) => (await scope.allInnerTexts()).join(' ').replace(/\s+/g, ' ');
const legend = (page, name) => textOf(region(page, name).getByRole('list'));
const minutesOf = (page) =>
  ['since', 'until'].map((key) =>
    Math.round((new URL(page.url()).searchParams.get(key) - PAST) / MINUTE),
  );

async function pointAt(page, share) {
  const { x, y, width } = await page.locator('.delay .u-over').boundingBox();
  await page.mouse.move(x + share * width, y + 40);
}

/** How many strongly coloured pixels a chart has in the column at this share of its time axis. */
const inkAt = (page, name, share) =>
  region(page, name)
    .locator('canvas')
    .evaluate((canvas, share) => {
      const { offsetLeft, offsetWidth } = canvas.parentNode.querySelector('.u-over');
      const x = offsetLeft + share * offsetWidth;
      const { data } = canvas.getContext('2d').getImageData(x, 0, 1, canvas.height);
      return data.filter((red, i) => i % 4 === 0 && Math.abs(red - data[i + 2]) > 80).length;
    }, share);

async function downloaded(page, control) {
  const [file] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return readFileSync(await file.path(), 'utf8')
    .trim()
    .split('\n');
}

describe.runIf(needs('chromium'))('the path page', () => {
  const { serve, visit } = useBrowser();
  let site;

  // 100 minutes: no records from 20 to 30, a spike at 40, a longer route from 60, loss from 80 to 90.
  beforeAll(async () => {
    const [there, back] = [pathOf('ams', MARKUP), pathOf(MARKUP, 'ams', { baseNs: 7e6 })];
    const faults = (minute) => ({
      baseNs: minute === 40 ? 90e6 : 5e6,
      noiseNs: 0,
      loss: minute >= 80 && minute < 90 ? 0.1 : 0,
    });
    site = await serve({
      records: [
        ...every(MINUTE, at(1), at(100), (ms, step) =>
          step >= 19 && step < 29
            ? []
            : [there.delay(ms, faults(step + 1)), back.delay(ms, { noiseNs: 0 })],
        ),
        there.udp(at(50), { bps: 200e6 }),
        there.trace(at(0), ['10.0.0.1', '10.0.1.1', null, '10.0.9.9']),
        there.trace(at(60), ['10.0.0.1', '10.0.2.1', '10.0.2.2', '10.0.3.1', '10.0.9.9']),
        pathOf('ams', 'lon', { baseNs: 3e6, noiseNs: 0 }).delay(at(50)),
      ],
    });
    const arrivals = [0, 1, 3].map((packet) => [packet, packet * 10e9 + 5e6]);
    const trace = traceOf([0, 10e9, 20e9, 30e9], arrivals, { origin: BigInt(PAST) * 1_000_000n });
    await site.archive.store([
      { record: there.delay(PAST, faults(0)), packets: encodePackets(trace) },
    ]);
    const alarm = {
      rule: 'loss',
      source: 'ams',
      destination: MARKUP,
      summary: `Loss to ${MARKUP}`,
    };
    await keepAlarm(site.archive, { ...alarm, sinceMs: at(80), clearedMs: at(90) });
  });

  test('shows the faults that were injected, and a gap as a gap', async () => {
    const page = await visit(site, between(0, 100));
    await eventually(() => legend(page, 'Delay')).toContain(`ams → ${MARKUP} 5 ms one-way`);
    expect(await legend(page, 'Delay')).toContain(`${MARKUP} → ams 7 ms`);
    expect(await legend(page, 'Throughput')).toContain('200 Mbit/s');
    await eventually(() => textOf(region(page, 'Diagnosis'))).toMatch(/loss/i);
    expect(await textOf(region(page, 'Events'))).toMatch(
      /Alarm .*01:20:00 10 min.*Route .*01:00:00/,
    );
    await eventually(() => textOf(page.locator('.differs.poor'))).toBe('2 10.0.1.1 − gone');
    expect(await textOf(page.locator('.differs.planned'))).not.toMatch(/10\.0\.0\.1|10\.0\.9\.9/);
    expect(await page.locator('main img').count()).toBe(0);
    for (const name of ['Delay', 'Loss']) {
      expect(await inkAt(page, name, 0.15)).toBeGreaterThan(0);
      expect(await inkAt(page, name, 0.25)).toBe(0);
    }
    await pointAt(page, 0.25);
    await eventually(() => legend(page, 'Loss')).toContain('no data');
    await pointAt(page, 0.855);
    await eventually(() => legend(page, 'Loss')).toContain('10% one-way 10 of 100');

    await page.getByLabel('Hide outliers').check();
    await eventually(() => textOf(region(page, 'Delay'))).toContain('1 outlier hidden');
    await page.getByRole('button', { name: 'Compare…' }).click();
    await page.getByLabel('From', { exact: true }).selectOption('ams');
    await page.getByLabel('To', { exact: true }).selectOption('lon');
    await page.getByRole('button', { name: 'Add' }).click();
    await eventually(() => legend(page, 'Delay')).toContain('ams → lon 3 ms');
    const lines = await downloaded(page, page.getByRole('link', { name: 'CSV' }));
    expect(lines.filter((line) => line.includes(',delay,delay,'))).toHaveLength(90 + 89);
  });

  test('zooms by drag, key and button down to packets, and goes back', async () => {
    const page = await visit(site, between(0, 100));
    await eventually(() => legend(page, 'Delay')).toContain('5 ms');
    await pointAt(page, 0.4);
    await page.mouse.down();
    await pointAt(page, 0.8);
    await page.mouse.up();
    await eventually(() => minutesOf(page)).toEqual([40, 80]);
    await page.getByRole('button', { name: 'Zoom in' }).click();
    await eventually(() => minutesOf(page)).toEqual([50, 70]);
    await page.keyboard.press('ArrowLeft');
    await eventually(() => minutesOf(page)).toEqual([40, 60]);
    await page.goBack();
    // A pixel of the drag is a few seconds.
    await eventually(() => textOf(page.locator('.on-view'))).toMatch(
      /00:(49|50):\d\d to .* 01:(09|10):/,
    );

    await page.goto(`${between(0.1, 0.9)}&table=show`);
    await eventually(() => legend(page, 'Delay')).toContain('1 lost one-way of 3 packets');
    expect(await textOf(region(page, 'Figures'))).toMatch(/00:00:20\.000 .* one-way 2 lost/);
    const lines = await downloaded(page, page.getByRole('button', { name: 'Packets as CSV' }));
    expect(lines[2]).toMatch(new RegExp(`,2,lost,${PAST + 20_000},$`));
  });

  test('fits its first records, names a round trip, and follows now', async () => {
    const page = await visit(site, urlOf('par', 'rom'));
    await page.getByText('No records of this path').waitFor();
    const short = { durationMs: 2000, noiseNs: 0 };
    const [there, back] = [pathOf('par', 'rom', short), pathOf('rom', 'par', short)];
    const fromMs = Date.now() - 32_000;
    const both = (ms) => [there.rtt(ms, { baseNs: 20e6 }), back.delay(ms)];
    await store(site.archive, every(2000, fromMs, fromMs + 30_000, both));
    await eventually(() => legend(page, 'Delay')).toMatch(
      /par ⇄ rom 20 ms round trip.*rom → par 5 ms one-way/,
    );
    expect(await textOf(page.locator('.on-view'))).toContain(
      new Date(fromMs).toISOString().slice(11, 19),
    );
    await store(site.archive, [back.delay(fromMs + 30_000, { baseNs: 9e6 })]);
    await eventually(() => legend(page, 'Delay')).toContain('rom → par 9 ms');

    await page.goto(between(-200, -100));
    await page.getByText('No figures in this time').waitFor();
    await page.goto(between(10, 5));
    await page.getByText('The time in this address cannot be read').waitFor();
  });
});
