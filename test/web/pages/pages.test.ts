import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { gridOf } from '../../../src/web/pages/overview/grid.js';
import { DAY, every, MINUTE, pathOf, store } from '../../analysis/fixture.js';
import { needs } from '../../lab/needs.js';
import { eventually, MARKUP, useBrowser } from './browser.js';
import { keepAlarm, meshOf, pairsOf, turnOf } from './scene.js';

const NAMES = ['ams', 'fra', 'lon'];
const QUARTER = 15 * MINUTE;
/** A whole day in the past, so that no test depends on the time of day. */
const PAST = Math.floor(Date.now() / DAY) * DAY - 40 * DAY;
const PAST_DAY = new Date(PAST).toISOString().slice(0, 10);
const VIEWS = ['Overview', 'Ranking', 'Availability', 'Alarms', 'Rings', 'Hosts'];

const cell = (page, from, to) => page.getByRole('grid').getByLabel(`${from} to ${to}:`);
const rowsOf = (scope) => scope.locator('.table tbody tr').allInnerTexts();
const squeezed = (texts) => texts.map((text) => text.replace(/\s+/g, ' ').trim());
const table = async (scope) => squeezed(await rowsOf(scope));
const focused = (page) => page.evaluate(() => document.activeElement.ariaLabel);
const follow = (page, name) => page.getByRole('link', { name, exact: true }).first().click();

/** Now: fra to lon loses 5%, lon to ams has a queue of 4 ms, and lon to fra has no records. */
function present(nowMs) {
  const faults = { 'fra,lon': { loss: 0.05 }, 'lon,ams': { queueNs: 4e6 } };
  return pairsOf(NAMES)
    .filter((pair) => String(pair) !== 'lon,fra')
    .map((pair) => pathOf(...pair).delay(nowMs - 2 * MINUTE, faults[pair]));
}

/** The past day: ams to fra is dead from 06:00 to 08:00, and has no records from 12:00 to 13:00. */
function past() {
  const [sick, well] = [pathOf('ams', 'fra', { seed: 2 }), pathOf('fra', 'ams', { seed: 2 })];
  const settings = (ms) => ({ packets: 20, durationMs: QUARTER, fields: { id: `${ms}` } });
  return every(QUARTER, PAST, PAST + DAY, (ms, at) => [
    well.delay(ms, settings(ms + 1)),
    ...(at >= 48 && at < 52
      ? []
      : [sick.delay(ms, { ...settings(ms), loss: at >= 24 && at < 32 ? 1 : 0 })]),
  ]);
}

test('a matrix that is too large keeps its sick paths', () => {
  const hosts = Array.from({ length: 500 }, (_, at) => ({ name: `site-${at}` }));
  const paths = hosts.slice(1).map(({ name }, at) => ({
    source: `site-${at}`,
    destination: name,
    state: at === 400 ? 'bad' : 'excellent',
  }));
  const { cells, partial } = gridOf(hosts, paths);
  expect([cells.length, cells[0].length, partial]).toEqual([120, 120, true]);
  expect(cells.flat()).toContain(paths[400]);
});

describe.runIf(needs('chromium'))('the pages', () => {
  const { serve, visit } = useBrowser();
  let site;

  beforeAll(async () => {
    const nowMs = Date.now();
    const turnsMs = nowMs - 10 * MINUTE;
    const positions = { ams: [52.4, 4.9], fra: [50.1, 8.7], lon: [51.5, -0.1] };
    const sections = {
      rings: { core: { members: NAMES, period: '5m' } },
      maintenance: {
        work: {
          start: `${PAST_DAY} 02:00`,
          end: `${PAST_DAY} 03:00`,
          timezone: 'UTC',
          hosts: ['ams'],
        },
      },
      links: {
        short: ['ams', 'fra'],
        long: { segments: { a: ['ams', 'fra'], b: ['fra', 'lon'] } },
      },
    };
    site = await serve({
      mesh: meshOf(NAMES, { sections }, (name) => ({ position: positions[name] })),
      records: [
        ...present(nowMs),
        ...past(),
        turnOf('ams', turnsMs, 'turn', { lengthMs: 20_000 }),
        turnOf('ams', turnsMs + 25_000, 'passed-over', { member: 'fra' }),
        turnOf('lon', turnsMs + 30_000, 'turn', { lengthMs: 40_000 }),
        turnOf('ams', turnsMs + 90_000, 'regenerated', { member: 'lon', generation: 2 }),
      ],
    });
    const { archive } = site;
    const loss = { rule: 'loss', source: 'fra', destination: 'lon', summary: 'Loss is 5%.' };
    await keepAlarm(archive, { ...loss, sinceMs: nowMs - 10 * MINUTE });
    const dead = { rule: 'dead', host: 'ams', summary: 'ams is silent.' };
    await keepAlarm(archive, { ...dead, sinceMs: nowMs - 3 * DAY, clearedMs: nowMs - 2 * DAY });
    const seen = (ms) => BigInt(ms) * 1_000_000n;
    await archive.noteAgent({ name: 'ams', seen: seen(nowMs), details: { backlog: 0 } });
    await archive.noteAgent({ name: 'lon', seen: seen(nowMs - DAY), details: { backlog: 1520 } });
  });

  test('the overview shows each direction, by more than colour, and follows the keys', async () => {
    const page = await visit(site, '/');
    expect(await cell(page, 'fra', 'lon').innerText()).toMatch(/✕ bad\s+5% loss/);
    expect(await cell(page, 'lon', 'ams').innerText()).toMatch(/▲ poor\s+3\.\d+ ms/);
    expect(await cell(page, 'ams', 'lon').innerText()).toMatch(/● excellent/);
    expect(await cell(page, 'lon', 'fra').innerText()).toMatch(/^\? unknown\D*$/);
    const worst = await page.getByLabel('Worst paths').getByRole('listitem').allInnerTexts();
    expect(squeezed(worst)).toEqual([
      expect.stringContaining('fra → lon'),
      expect.stringContaining('lon → ams'),
    ]);
    expect(await page.getByLabel('Open alarms').innerText()).toContain('Loss is 5%.');

    const middles = await page
      .locator('.arrow .line')
      .evaluateAll((lines) =>
        lines
          .map((line) => line.getPointAtLength(line.getTotalLength() / 2))
          .map(({ x, y }) => [x, y]),
      );
    expect(middles).toHaveLength(6);
    for (const [a, b] of pairsOf(middles))
      expect(Math.hypot(a[0] - b[0], a[1] - b[1])).toBeGreaterThan(10);
    const [ams, fra, lon] = await Promise.all(
      NAMES.map((name) => page.locator('.site', { hasText: name }).boundingBox()),
    );
    expect([lon.x < ams.x, ams.x < fra.x, ams.y < lon.y, lon.y < fra.y]).not.toContain(false);

    for (const key of ['Tab', 'Enter', 'Tab']) await page.keyboard.press(key);
    expect(await focused(page)).toMatch(/^ams to fra/);
    for (const key of ['ArrowRight', 'ArrowRight', 'ArrowDown']) await page.keyboard.press(key);
    expect(await focused(page)).toMatch(/^fra to lon: bad/);
    await eventually(() => page.locator('.readout').innerText()).toContain('loss 5%');
    expect(await page.getByRole('grid').locator('[tabindex="0"]').count()).toBe(1);
    await page.keyboard.press('Enter');
    await page.waitForURL('/path?source=fra&destination=lon');
    await page.goBack();
    await page.getByLabel('Site', { exact: true }).selectOption('ams');
    await eventually(() => page.locator('.arrow').count()).toBe(4);
    expect(page.url()).toBe(`${site.url}/?site=ams`);
  });

  test('the other views show what was injected, and keep their settings in the URL', async () => {
    const page = await visit(site, `/ranking?day=${PAST_DAY}`);
    // 84 excellent and 8 bad of 92 quarter hours: 96 * (84 * 4 + 8) / 92 = 358.96
    await eventually(async () => (await table(page))[0]).toMatch(
      /^1 ams → fra · 4 quarter hours in maintenance ~35[89] 0 8 4$/,
    );
    expect(await page.locator('tbody .strip title').first().textContent()).toBe(
      '06:00–08:00 bad\n12:00–13:00 no data',
    );
    expect((await table(page)).at(-1)).toMatch(/too little data 0 0 96$/);
    await follow(page, 'By destination');
    await eventually(async () => (await table(page))[0]).toMatch(/^1 fra ~35[89]/);
    await page.goBack();
    await follow(page, '7 days');
    await page.getByRole('searchbox').fill('LON');
    await page.waitForURL(`/ranking?day=${PAST_DAY}&days=7&find=LON`);
    await page.reload();
    await eventually(() => table(page)).toHaveLength(4);
    expect(await page.locator('tbody .day-scores').first().innerText()).toMatch(/^(\?\s*){7}$/);

    await follow(page, 'Availability');
    await page.getByLabel('Month', { exact: true }).fill(PAST_DAY.slice(0, 7));
    await eventually(() => table(page)).toEqual([
      expect.stringMatching(/^▲ Degraded long ams ● fra ▲ lon .*5% loss/),
      expect.stringMatching(/^● Up short ams ● fra .*% 0 2 h /),
    ]);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      follow(page, 'Download CSV'),
    ]);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(
      new RegExp(`^(?=.*short).*${PAST_DAY.slice(0, 7)}`, 'm'),
    );

    await follow(page, 'Alarms');
    const history = page.getByLabel('History');
    await eventually(() => table(history)).toEqual([
      expect.stringMatching(/critical loss fra → lon Loss is 5%\.$/),
      expect.stringMatching(/cleared dead ams ams is silent\. 24 h$/),
      expect.stringMatching(/critical dead ams/),
    ]);
    await follow(page, '24 h');
    await eventually(() => table(history)).toHaveLength(1);

    await follow(page, 'Rings');
    await eventually(() => table(page)).toEqual([
      expect.stringMatching(/token regenerated ams last held by lon · generation 2$/),
      expect.stringMatching(/passed over fra by ams/),
    ]);
    const widths = await page
      .locator('.lanes .turn')
      .evaluateAll((turns) => turns.map((turn) => turn.width.baseVal.value));
    expect(widths[1] / widths[0]).toBeCloseTo(40 / 20);

    await follow(page, 'Hosts');
    await eventually(async () => (await table(page))[0]).toMatch(
      /^✕ quiet lon .* 24 h( \d+ min)? ago .* 1,520 ● synchronized 20 µs/,
    );
  });

  test('a name full of markup stays text, and no view is wider than a phone', async () => {
    const nowMs = Date.now();
    const odd = await serve({
      records: [
        pathOf(MARKUP, 'fra').delay(nowMs - MINUTE, { loss: 0.5 }),
        pathOf('fra', MARKUP).failed(nowMs - MINUTE, { error: { message: MARKUP } }),
        turnOf(MARKUP, nowMs - MINUTE, 'skipped', { ring: '<b>ring</b>', error: MARKUP }),
      ],
    });
    const alarm = { rule: '<i>', source: MARKUP, destination: 'fra', summary: MARKUP };
    await keepAlarm(odd.archive, { ...alarm, sinceMs: nowMs - MINUTE });
    const page = await visit(odd, '/', { viewport: { width: 380, height: 800 } });
    const link = new URL(await cell(page, MARKUP, 'fra').getAttribute('href'), odd.url);
    expect(link.searchParams.get('source')).toBe(MARKUP);
    for (const view of VIEWS) {
      await follow(page, view);
      await eventually(() => page.title()).toBe(`${view} · pathgauge`);
      await eventually(() => page.locator('main').innerText()).toContain(MARKUP);
      expect(await page.locator('main img').count(), view).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), view).toBe(380);
    }
  });

  test('an empty archive says so, new records show by themselves, and a lost server is marked', async () => {
    const fresh = await serve();
    const page = await visit(fresh, '/ranking?day=soon', { tolerate: /status of 400|net::ERR_/ });
    expect(await page.getByRole('alert').innerText()).toMatch(/Could not load.*soon/s);
    const empty = {
      Ranking: 'Nothing to rank',
      Availability: 'No links yet',
      Alarms: 'No open alarms',
      Rings: 'No rings',
      Hosts: 'No hosts yet',
    };
    for (const [view, words] of Object.entries(empty)) {
      await follow(page, view);
      await page.getByText(words).waitFor();
    }
    await page.keyboard.press('1');
    await page.getByText('No paths yet').waitFor();

    await store(fresh.archive, [pathOf('ams', 'fra').delay(Date.now() - MINUTE)]);
    expect(await cell(page, 'ams', 'fra').innerText()).toContain('excellent');
    const mark = () => page.getByLabel('Connection').innerText();
    expect(await mark()).toContain('Live');
    await fresh.stop();
    await eventually(mark).toContain('Stale');
    expect(await page.getByRole('alert').innerText()).toContain('No answer from the server since');
    await fresh.resume();
    await eventually(mark).toContain('Live');
    await eventually(() => page.getByRole('alert').count()).toBe(0);
  });

  test('a token is asked for once, and the chosen theme is remembered', async () => {
    const token = 'a-token-for-this-test';
    const locked = await serve({ token, records: present(Date.now()) });
    const page = await visit(locked, '/hosts', { tolerate: /status of 401/, colorScheme: 'dark' });
    const theme = () => page.evaluate(() => getComputedStyle(document.body).colorScheme);
    const signIn = async (typed) => {
      await page.getByLabel('Token').fill(typed);
      await page.keyboard.press('Enter');
    };
    await signIn('not-the-token-at-all');
    expect(await page.getByRole('alert').innerText()).toMatch(/token/i);
    await signIn(token);
    await eventually(() => table(page)).toHaveLength(3);

    expect(await theme()).toBe('dark');
    await page.getByRole('button', { name: 'Light theme' }).click();
    await page.reload();
    await eventually(() => table(page)).toHaveLength(3);
    expect(await theme()).toBe('light');
    expect(await page.evaluate(() => document.cookie + JSON.stringify(localStorage))).not.toContain(
      token,
    );
  });

  test('57 sites fit one screen, with no label on another and the sick site picked out', async () => {
    const names = Array.from({ length: 57 }, (_, at) => `site-${at}`);
    const [well, sick] = [0, 0.1].map((loss) =>
      pathOf('a', 'b').delay(Date.now() - MINUTE, { loss }),
    );
    const end = (name) => ({ name, address: '192.0.2.1' });
    const large = await serve({
      // Most of them stand in three cities.
      mesh: meshOf(names, {}, (_, at) => ({
        position: at < 30 ? [48 + (at % 3), 9] : [at, 60 - at],
      })),
      records: pairsOf(names).map(([from, to]) => ({
        ...(to === 'site-7' ? sick : well),
        id: `${from} ${to}`,
        source: end(from),
        destination: end(to),
      })),
    });
    const page = await visit(large, '/');
    await eventually(() => page.locator('.matrix a').count()).toBe(57 * 56);
    expect(await page.locator('.matrix a.bad').allTextContents()).toEqual(Array(56).fill('✕'));
    const spill = (box) => [box.scrollWidth - box.clientWidth, box.scrollHeight - box.clientHeight];
    for (const part of ['html', '.matrix-box']) {
      expect(await page.locator(part).evaluate(spill), part).toEqual([0, 0]);
    }
    expect(await page.locator('.arrow').count()).toBe(56);
    expect(await page.locator('.site:not(.plain) text').allTextContents()).toEqual(['✕ site-7']);
    const boxes = await page
      .locator('.site rect')
      .evaluateAll((labels) => labels.map((label) => label.getBoundingClientRect().toJSON()));
    expect(boxes).toHaveLength(57);
    const overlap = ([a, b]) =>
      a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    expect(pairsOf(boxes).filter(overlap)).toEqual([]);
  });
});
