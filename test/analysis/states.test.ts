import { writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { pathStates } from '../../src/analysis/states.js';
import { main } from '../../src/cli/main.js';
import { parseMesh } from '../../src/mesh/mesh.js';
import { every, MINUTE, opened, pathOf, scratch, store, T0 } from './fixture.js';

const MS = 1e6;

/** A record a minute until `nowMs`, with the settings for how many minutes ago it began. */
function recent(nowMs, to, settingsAt, { test = 'delay', task = test, minutes = 20 } = {}) {
  const path = pathOf('a', to, { task });
  return every(MINUTE, nowMs - minutes * MINUTE, nowMs, (ms) => {
    const settings = settingsAt((nowMs - ms) / MINUTE);
    return settings && path[test](ms, settings);
  });
}

async function filled(records) {
  const data = scratch();
  const archive = await opened({ data });
  await store(archive, records.flat());
  return { archive, data };
}

describe('the present state', () => {
  const nowMs = T0 + 600 * MINUTE;
  const long = { minutes: 90 };

  it('follows the last minutes, above the intrinsic delay', async () => {
    const continuous = { fields: { parameters: { reportNs: 60e9 } } };
    const { archive } = await filled([
      recent(nowMs, 'recovered', (ago) => (ago > 10 ? { loss: 0.5 } : {})),
      recent(
        nowMs,
        'standing',
        (ago) => (ago < 60 ? { baseNs: 25 * MS, queueNs: 0.5 * MS } : {}),
        long,
      ),
      recent(nowMs, 'rerouted', (ago) => (ago < 3 ? { baseNs: 25 * MS } : {})),
      recent(nowMs, 'dead', (ago) => (ago < 2 ? { loss: 1 } : {})),
      recent(nowMs, 'stale', (ago) => (ago > 6 ? continuous : null)),
      recent(nowMs, 'refused', (ago) => (ago > 1 ? {} : null)),
      pathOf('a', 'refused').failed(nowMs - MINUTE),
      recent(nowMs, 'two', () => ({})),
      recent(nowMs, 'two', () => ({ queueNs: 5 * MS }), { task: 'large' }),
      recent(nowMs, 'two', () => ({ loss: 0.5 }), { test: 'udp' }),
      recent(nowMs, 'router', () => ({ queueNs: 0.5 * MS }), { test: 'rtt' }),
      pathOf('a', 'new').delay(nowMs - 2000, { durationMs: 1000, queueNs: 5 * MS }),
      pathOf('a', 'ahead').delay(nowMs + 600 * MINUTE),
    ]);
    const states = await pathStates(archive, { nowMs });
    expect(Object.fromEntries(states.map((each) => [each.destination, each]))).toMatchObject({
      recovered: { state: 'excellent', lossPercent: 0, ageMs: 0 },
      standing: { state: 'bad', cause: 'queueing', queueingNs: expect.closeTo(20.5 * MS, -6) },
      rerouted: { state: 'poor', cause: 'rise', riseNs: expect.closeTo(20 * MS, -5) },
      dead: { state: 'bad', cause: 'loss', lossPercent: 100, queueingNs: null },
      stale: { state: 'unknown', cause: 'stale', lossPercent: null, ageMs: 6 * MINUTE },
      refused: { state: 'unknown', reason: 'could not measure: refused refused.' },
      two: { state: 'poor', task: 'large', lossPercent: 0 },
      router: { state: 'fair', test: 'rtt' },
      new: { state: 'poor', sent: 100, ageMs: 1000 },
      ahead: { state: 'unknown', cause: 'no-data' },
    });
  });

  it.each([2, 40])('tells what lifted the minimum %i minutes ago', async (minutes) => {
    const PER_MINUTE_AT_20_PPM = 1.2 * MS;
    const pair = (to, forthNs, backNs, { driftNs = 0, fields } = {}) => {
      const [forth, back] = [pathOf('a', to, { fields }), pathOf(to, 'a', { fields })];
      return every(MINUTE, nowMs - 90 * MINUTE, nowMs, (ms, at) => {
        const after = Number(at >= 90 - minutes);
        return [
          forth.delay(ms, { packets: 20, baseNs: 30 * MS + after * forthNs + at * driftNs }),
          back.delay(ms, { packets: 20, baseNs: 30 * MS + after * backNs - at * driftNs }),
        ];
      });
    };
    const traces = (to, lastHop) => {
      const path = pathOf('a', to);
      return [
        path.trace(nowMs - 80 * MINUTE, ['10.0.0.1', '192.0.2.2']),
        path.trace(nowMs - MINUTE / 2, [lastHop, '192.0.2.2']),
      ];
    };
    const free = {
      driftNs: PER_MINUTE_AT_20_PPM,
      fields: { clock: { synchronized: false, errorNs: null, skewPpm: 20 } },
    };
    const { archive } = await filled([
      ...['queue', 'route', 'untraced'].map((to) => pair(to, 20 * MS, 0)),
      pair('clock', 20 * MS, -20 * MS),
      pair('drift', 0, 0, free),
      pair('both', 20 * MS, 0, free),
      ...['queue', 'clock', 'drift', 'both'].map((to) => traces(to, '10.0.0.1')),
      traces('route', '10.0.9.1'),
    ]);
    const queue = { state: 'bad', queueingNs: expect.closeTo(20 * MS, -6), riseNs: null };
    const expected = {
      queue,
      both: queue,
      untraced: { state: 'poor', reason: expect.stringMatching(/minimum up 20(\.0+)? ms/) },
      ...Object.fromEntries(['route', 'clock', 'drift'].map((to) => [to, { state: 'excellent' }])),
    };
    for (const filter of [{}, { source: 'a' }]) {
      const states = await pathStates(archive, { nowMs, filter });
      const byEnd = Object.fromEntries(states.map((each) => [each.destination, each]));
      expect(byEnd).toMatchObject(expected);
      const back = states.filter(({ source }) => source !== 'a');
      expect(back.filter(({ state }) => state !== 'excellent')).toEqual([]);
    }
  });

  it('follows short reports within seconds', async () => {
    const short = (to, settingsAt, parameters = { reportNs: 2e9 }) => {
      const path = pathOf('a', to, { durationMs: 2000, packets: 20, fields: { parameters } });
      return every(2000, nowMs - 310_000, nowMs, (ms) =>
        path.delay(ms, settingsAt((nowMs - ms) / 1000)),
      );
    };
    const sick = { baseNs: 25 * MS, queueNs: 15 * MS, loss: 0.1 };
    const healed = (ago) => (ago > 10 && ago < 60 ? sick : {});
    const { archive } = await filled([
      short('healed', healed),
      short('plain', (ago) => (ago > 30 && ago < 60 ? sick : {}), {}),
      short('sick', (ago) => (ago <= 4 ? sick : {})),
      short('standing', (ago) => (ago < 60 ? { baseNs: 25 * MS, queueNs: 0.5 * MS } : {})),
    ]);
    expect(await pathStates(archive, { nowMs })).toMatchObject([
      { state: 'excellent', sent: 100, lossPercent: 0 },
      { state: 'excellent' },
      { state: 'bad', lossPercent: 4 },
      { state: 'bad', queueingNs: expect.closeTo(20.5 * MS, -6) },
    ]);
  });

  it("knows a mesh's paths and periods", async () => {
    const mesh = await parseMesh(
      `hosts: { a: 192.0.2.1, b: 192.0.2.2 }
tasks: { delay: { test: delay, from: a, to: b, direction: both, every: 6h } }`,
      'mesh.yaml',
    );
    const { archive } = await filled(
      ['b', 'gone'].map((to) =>
        pathOf('a', to, { task: to === 'b' ? 'delay' : 'old' }).delay(nowMs - 300 * MINUTE),
      ),
    );
    expect(await pathStates(archive, { mesh, nowMs })).toMatchObject([
      { source: 'a', destination: 'b', state: 'excellent' },
      { source: 'b', destination: 'a', state: 'unknown', cause: 'no-data' },
    ]);
  });
});

async function run(...words) {
  let stdout = '';
  const spies = [
    vi.spyOn(process.stdout, 'write').mockImplementation((text, done) => {
      stdout += text;
      done();
      return true;
    }),
    vi.spyOn(process.stderr, 'write').mockReturnValue(true),
  ];
  const code = await main(words).finally(() => spies.forEach((spy) => spy.mockRestore()));
  return { code, stdout };
}

describe('the commands', () => {
  async function sample() {
    const nowMs = Date.now();
    return filled([
      recent(nowMs, 'good', () => ({})),
      recent(nowMs, 'slow', () => ({ queueNs: 5 * MS })),
      recent(nowMs, 'lossy', () => ({ loss: 0.02 })),
      recent(nowMs, 'x|y=1\nz', (ago) => (ago > 60 ? {} : null), { minutes: 62 }),
      recent(nowMs, 'two', () => ({ queueNs: 0.5 * MS })),
      recent(nowMs, 'two', () => ({ packets: 200, loss: 0.005 }), { task: 'large' }),
    ]);
  }

  /** From the Monitoring Plugins' guidelines: 'label'=value[UOM];[warn];[crit];[min];[max] */
  const DATUM = String.raw`\w+=(U|[-0-9.]+(s|ms|%)?)(;[-0-9.]*){0,4}`;
  const FIRST_LINE = new RegExp(String.raw`^PATHGAUGE \w+ - [^|\n]+( \|( ${DATUM})+)?\n[^|]*$`);

  it('nagios gives the status of a path, and 3 for all that it cannot judge', async () => {
    const { data } = await sample();
    for (const [words, code, said] of [
      [['--to', 'good'], 0, /OK - a to good.* loss=0%;;1;0;100 delay=5\.0\d+ms rtt=U/],
      [['--to', 'slow'], 1, /WARNING .* queueing=4\.\d+ms;1;10;0 /],
      [['--to', 'slow', '-c', '2ms'], 2, /CRITICAL/],
      [['--to', 'slow', '-w', '8ms'], 0, /OK/],
      [['--to', 'lossy'], 2, /CRITICAL - a to lossy: 2% loss/],
      [['--to', 'lossy', '-w', '5ms,1%', '-c', '5%'], 1, /loss=2%;1;5;0;100/],
      [['--to', 'two', '-w', '0.1%'], 1, /0.5% loss/],
      [['--to', 'x|y=1\nz'], 3, /UNKNOWN .*no record for .* queueing=U;/],
      [['--to', 'x|y=1\nz', '--max-age', '2h'], 0, /OK/],
      [['--to', 'nowhere'], 3, /No delay or rtt test is known from a to nowhere/],
      [
        [],
        2,
        /5 paths, 1 critical, 1 warning, 1 unknown, 2 ok; a to lossy.*\nCRITICAL .*\nWARNING .*\nUNKNOWN /,
      ],
      [['-w', '5'], 3, /needs a unit/],
      [['-w', '20ms'], 3, /above the critical/],
      [['--wraning', '5ms'], 3, /unknown option/],
      [['--db', join(data, 'absent')], 3, /absent/],
      [['--mesh', join(data, 'absent')], 3, /absent/],
    ]) {
      const { code: got, stdout } = await run('nagios', '--data', data, '--from', 'a', ...words);
      expect(stdout).toMatch(said);
      expect(stdout).toMatch(FIRST_LINE);
      expect(got, stdout).toBe(code);
    }
  });

  it('nagios leaves out what is in maintenance', async () => {
    const { data } = await sample();
    const mesh = join(data, 'mesh.yaml');
    writeFileSync(
      mesh,
      `hosts: { a: 192.0.2.1, lossy: 192.0.2.2 }
ranking: { poor: 8ms }
maintenance: { move: { hosts: lossy, start: 2020-01-01T00:00Z, end: 2099-01-01T00:00Z } }`,
    );
    expect(await run('nagios', '--data', data, '--mesh', mesh)).toEqual({
      code: 0,
      stdout: expect.stringMatching(
        /OK - 4 paths, 3 ok, 1 in maintenance \| queueing=4.\d+ms;8;10;/,
      ),
    });
  });

  it('nagios gives up on a database that does not answer', async () => {
    const exit = vi.spyOn(process, 'exit').mockReturnValue(undefined);
    const sockets = [];
    const server = createServer((socket) => sockets.push(socket)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const db = `postgres://lab@127.0.0.1:${server.address().port}/lab`;
    expect(await run('nagios', '--db', db, '-t', '0.05')).toEqual({
      code: 3,
      stdout: expect.stringMatching(/^PATHGAUGE UNKNOWN - .*no answer within 50/),
    });
    await vi.waitFor(() => expect(exit).toHaveBeenCalledWith(3), 10_000);
    server.close();
    for (const socket of sockets) socket.destroy();
    exit.mockRestore();
  });

  it('rank takes its flags', async () => {
    const { data } = await sample();
    const words = ['rank', '--data', data, '--days', '2', '--to', 'slow'];
    expect(JSON.parse((await run(...words, '--json')).stdout)).toMatchObject({ score: 192 });
    const { stdout } = await run(...words, '--poor', '8ms', '--by', 'source', '--format', 'csv');
    expect(stdout).toMatch(/^firstDay,lastDay,rank,host,score,.*\n[\d,-]+,1,a,288,/);
    expect(await run(...words, '--json', '--format', 'csv')).toEqual({ code: 2, stdout: '' });
  });
});
