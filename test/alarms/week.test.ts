import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { AlarmEngine } from '../../src/alarms/engine/engine.js';
import { parseMesh } from '../../src/mesh/mesh.js';
import { randomFrom } from '../archive/rollup/records.js';
import { START_MS } from './world.js';

const [MINUTE_MS, DAY, WEEK] = [60_000, 1440, 7 * 1440];
const AGENTS = Array.from({ length: 10 }, (_, index) => `h${index}`);

async function documentedMesh() {
  const manual = readFileSync(new URL('../../docs/alarms.md', import.meta.url), 'utf8');
  const [, rules] = /```yaml\n[^`]*?^(actions:[^`]*)```/m.exec(manual);
  const hosts = AGENTS.map((name, index) => `${name}: 10.0.0.${index + 1}`).join(', ');
  const text = `hosts: { ${hosts}, edge: { address: 10.0.1.1, agent: false } }
tasks: { owd: { test: delay, to: all }, route: { test: trace, to: all, every: 10m } }
${rules}`;
  return parseMesh(text, '/mesh.yaml');
}

/** Two hours each, on the eighth day. A shared link carries h0, h1 and h2 to h8 and h9. */
const crosses = ({ source, destination }) => source <= 'h2' && destination >= 'h8';
const during = (first) => (minute) => minute >= WEEK + first && minute < WEEK + first + 120;
const FAULTS = {
  loss: during(60),
  queue: during(300),
  level: during(540),
  dead: during(780),
  route: during(1020),
};
const LAST_MINUTE = WEEK + 1340;

function simulate(mesh, seed) {
  const random = randomFrom(seed);
  const pareto = (least, shape) => least / (1 - random()) ** (1 / shape);
  const binomial = (count, chance) => {
    let hits = 0;
    const skip = () => 1 + Math.floor(Math.log(1 - random()) / Math.log(1 - chance));
    for (let at = skip(); at <= count; at += skip()) hits++;
    return hits;
  };
  const paths = AGENTS.flatMap((source) =>
    [...AGENTS, 'edge']
      .filter((host) => host !== source)
      .map((destination) => ({
        series: { source, destination, test: 'delay', task: 'owd' },
        traced: { source, destination, test: 'trace', task: 'route' },
        // A fifth are HADES paths, on which one lost packet is 5% of a report.
        sent: random() < 0.2 ? 18 : 600,
        lossChance: 1e-5 * 100 ** random(),
        busyNs: 5e4 * 60 ** random(),
        phase: Math.floor(random() * 60),
        cutSeconds: 0,
        spike: { minutes: 0, ns: 0 },
      })),
  );
  const noise = { lossyRecords: 0, spikes: 0, missed: 0, restarts: 0 };

  function report(path, minute, endMs, unreachable) {
    const { series, sent, spike } = path;
    const told = (contact, readings) => ({
      series,
      startMs: endMs - MINUTE_MS,
      endMs,
      continuous: true,
      contact,
      readings,
    });
    if (unreachable) return told('silent', {});
    // Four cuts a day, mostly of a fraction of a second, and at worst of a minute and a half.
    if (random() < 4 / DAY) path.cutSeconds += Math.min(90, pareto(0.2, 0.9));
    const cut = Math.min(60, path.cutSeconds) * (path.cutSeconds > 1 ? random() ** 0.3 : 1);
    path.cutSeconds -= cut;
    const sick = minute > WEEK && crosses(series);
    // A full queue drops packets and lifts the minimum, but hardly varies.
    const full = sick && FAULTS.level(minute);
    const chance = path.lossChance + (full || (sick && FAULTS.loss(minute)) ? 0.1 : 0);
    const lost = Math.min(sent, binomial(sent, chance) + Math.round((sent * cut) / 60));
    // Seven spikes a day, of 2 ms to a second, and of up to three minutes.
    if (random() < 7 / DAY) {
      Object.assign(spike, {
        minutes: Math.ceil(3 * random()),
        ns: Math.min(1e9, pareto(2e6, 0.8)),
      });
    }
    const load = (1 + Math.sin((2 * Math.PI * minute) / DAY)) / 2;
    const queueNs =
      (2e4 + path.busyNs * load) * pareto(0.6, 3) +
      (spike.minutes-- > 0 ? spike.ns : 0) +
      (sick && FAULTS.queue(minute) ? 2e7 : 0);
    noise.lossyRecords += Number(lost / sent > 0.02);
    noise.spikes += Number(queueNs > 1e7);
    const liftNs = full ? 4e7 : sick && FAULTS.queue(minute) ? 2e7 : 0;
    const readings = {
      loss: [(100 * lost) / sent, sent],
      'min-delay': lost < sent ? [5e6 + queueNs / 20 + liftNs, 1] : undefined,
      queueing: lost < sent ? [queueNs, 1] : undefined,
    };
    return told(lost < sent ? 'answered' : 'silent', readings);
  }

  function trace({ traced: series }, minute, endMs, unreachable) {
    const middle = crosses(series) && FAULTS.route(minute) ? 'detour' : 'core';
    const hops = ['in', middle, 'out'].map((hop) => (random() < 0.02 ? null : hop));
    const reached = !unreachable && random() > 0.005;
    const route = { hops: reached ? [...hops, series.destination] : hops, reached };
    const contact = reached ? 'echoed' : 'silent';
    return {
      series,
      startMs: endMs - 2000,
      endMs,
      continuous: false,
      contact,
      readings: {},
      route,
    };
  }

  const engine = new AlarmEngine(mesh, START_MS);
  const backAt = new Map(AGENTS.map((agent) => [agent, 0]));
  const slots = [0, 1, 2, 3].map((slot) => paths.filter(({ phase }) => phase % 4 === slot));
  const notices = [];
  for (let minute = 0; minute < LAST_MINUTE; minute++) {
    for (const agent of AGENTS) {
      if (minute >= WEEK || random() > 2 / WEEK) continue;
      backAt.set(agent, minute + 2);
      noise.restarts++;
    }
    const down = (host) => minute < backAt.get(host) || (host === 'h5' && FAULTS.dead(minute));
    slots.forEach((own, slot) => {
      const nowMs = START_MS + minute * MINUTE_MS + slot * 15_000;
      for (const agent of AGENTS) if (!down(agent)) engine.called(agent, false, nowMs - 50);
      for (const path of own) {
        if (down(path.series.source)) continue;
        const about = [path, minute, nowMs - 2000, down(path.series.destination)];
        if (random() < 0.005) noise.missed++;
        else engine.observe(report(...about), nowMs);
        if ((minute + path.phase) % 10 === 0) engine.observe(trace(...about), nowMs);
      }
      for (const { notice } of engine.step(nowMs).notices) notices.push({ minute, ...notice });
    });
  }
  return { paths, noise, notices };
}

it('keeps a noisy week of 100 paths quiet, and then catches each fault once', async () => {
  const { paths, noise, notices } = simulate(await documentedMesh(), 1);
  expect(paths).toHaveLength(100);
  // Rules without windows and holds would raise thousands.
  expect(Math.min(noise.lossyRecords, noise.spikes, noise.missed)).toBeGreaterThan(1000);
  expect(noise.restarts).toBeGreaterThan(5);
  const quiet = notices.filter(({ minute, state }) => minute < WEEK && state === 'raised');
  expect(quiet.length).toBeLessThanOrEqual(1);

  const later = notices.filter(({ minute }) => minute >= WEEK);
  const once = (rule) => [`${rule} raised`, `${rule} cleared`];
  // The detour outlasts `accept`, so that the return from it is a change too.
  expect(later.map(({ rule, state }) => `${rule} ${state}`)).toEqual(
    ['loss', 'queue', 'level', 'dead', 'route', 'route'].flatMap(once),
  );
  const shared = paths.map(({ series }) => series).filter(crosses);
  Object.keys(FAULTS).forEach((rule, index) => {
    const [raised, cleared] = later.slice(2 * index);
    const { minute } = raised;
    expect([FAULTS[rule](minute), FAULTS[rule](minute - 25)]).toEqual([true, false]);
    if (rule === 'dead') expect(raised.host).toBe('h5');
    else expect(cleared.paths.filter(crosses)).toHaveLength(shared.length);
    expect(cleared.pathCount).toBe(rule === 'dead' ? 0 : shared.length);
  });
}, 240_000);
