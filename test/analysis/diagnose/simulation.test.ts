import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { smallestCovers } from '../../../src/analysis/diagnose/cover.js';
import { localize } from '../../../src/analysis/diagnose/tomography.js';
import { networkOf, SCALES, simulate, T0 } from './network.js';

const SEEDS = Array.from({ length: Number(process.env.FC_RUNS ?? 8) }, (_, seed) => seed + 1);
const named = (paths) => [...new Set(paths.map((p) => `${p.source} ${p.destination}`))].sort();
const suspected = (suspects) => suspects.flatMap(({ links }) => links.map(({ to }) => to));
const touches = (host) => (path) => path.source === host || path.destination === host;

function only(findings, seed) {
  expect(
    findings.map(({ sentence }) => sentence),
    `seed ${seed}`,
  ).toHaveLength(1);
  return findings[0];
}

describe.each(Object.entries(SCALES))('on random networks, over %s', (_, scale) => {
  const during = (step) => step >= scale.from && step < scale.to;
  const each = (name, check) =>
    test(name, () => SEEDS.forEach((seed) => check(networkOf(seed), seed)), 120_000);
  const expectTimes = ({ startMs, endMs }) => {
    expect(Math.abs((startMs - T0) / scale.stepMs - scale.from)).toBeLessThanOrEqual(4);
    expect(Math.abs((endMs - T0) / scale.stepMs - scale.to)).toBeLessThanOrEqual(4);
  };

  each('noise gives no finding', (network) => {
    expect(simulate(network, scale, () => null).map(({ sentence }) => sentence)).toEqual([]);
  });

  for (const [name, cause, fault] of [
    ['a queue', 'congestion', { queueNs: 20e6 }],
    ['a full queue', 'congestion', { shiftNs: 40e6, queueNs: 3e6, loss: 0.1 }],
    ['loss', 'loss', { loss: 0.15 }],
  ]) {
    each(`${name} on one link is traced to it`, (network, seed) => {
      const link = network.pick(network.links);
      const crosses = ({ hops }) => hops.includes(link);
      const found = simulate(
        network,
        scale,
        (path, step) => during(step) && crosses(path) && fault,
      );
      const finding = only(found, seed);
      expect(finding).toMatchObject({ cause, direction: 'one-way' });
      expectTimes(finding);
      const sick = named(network.paths.filter(crosses));
      expect(named(finding.paths)).toEqual(sick);
      // Exactly the links that carry the same paths, and so cannot be told from it.
      const twins = network.links.filter(
        (other) =>
          `${named(network.paths.filter(({ hops }) => hops.includes(other)))}` === `${sick}`,
      );
      expect(suspected(finding.location.suspects).sort()).toEqual(twins.sort());
    });
  }

  each('two faults at once need at most two suspects, none on a healthy path', (network) => {
    const faulty = [network.pick(network.links), network.pick(network.links)];
    const crosses = ({ hops }) => faulty.some((link) => hops.includes(link));
    const found = simulate(
      network,
      scale,
      (p, step) => during(step) && crosses(p) && { queueNs: 2e7 },
    );
    const suspects = found.flatMap(({ location }) => location.suspects);
    expect(suspects.length).toBeLessThanOrEqual(2);
    for (const path of network.paths) {
      expect(suspected(suspects).some((link) => path.hops.includes(link))).toBe(crosses(path));
    }
  });

  each('a detour is a new route, with its routers', (network, seed) => {
    const link = network.pick(network.paths).hops[0];
    const detour = ({ hops }) => ({
      shiftNs: 7e6,
      hops: ['192.0.2.9', '192.0.2.10', ...hops.slice(1)],
    });
    const found = simulate(
      network,
      scale,
      (p, step) => during(step) && p.hops[0] === link && detour(p),
    );
    const finding = only(found, seed);
    expect(finding.sentence).toContain(
      `a new route through 192.0.2.9 and 192.0.2.10 instead of ${link}`,
    );
    expectTimes(finding);
  });

  const offset = (host, ns) => (path) =>
    touches(host)(path) && { shiftNs: path.destination === host ? ns : -ns };

  each('a clock step is laid to its host', (network, seed) => {
    const [host, sign] = [network.pick(network.hosts), network.pick([1, -1])];
    const found = simulate(
      network,
      scale,
      (p, step) => step >= scale.from && offset(host, sign * 5e6)(p),
    );
    const finding = only(found, seed);
    expect(finding).toMatchObject({ cause: 'clock', host, endMs: null, direction: 'both' });
    expect(finding.sentence).toMatch(
      new RegExp(`stepped (4.9|5).* ms ${sign > 0 ? 'ahead' : 'back'}`),
    );
  });

  each('so is drift, with its rate', (network, seed) => {
    const host = network.pick(network.hosts);
    const drift = (step) => Math.max(0, step - scale.from) * 200e3;
    const finding = only(
      simulate(network, scale, (p, step) => offset(host, drift(step))(p)),
      seed,
    );
    expect(finding).toMatchObject({ cause: 'clock', host, endMs: null });
    const ppm = Number(/gained .* about (\S+) ppm/.exec(finding.sentence)[1]);
    expect(Math.abs(ppm / (200e3 / scale.stepMs) - 1)).toBeLessThan(0.2);
  });

  each('a dead host is one finding, however its paths show it', (network, seed) => {
    const host = network.pick(network.hosts);
    const signs = new Map(
      network.paths.map((p) => [
        p,
        network.pick([{ failed: true }, { silent: true }, { loss: 1 }]),
      ]),
    );
    const found = simulate(
      network,
      scale,
      (p, step) => during(step) && touches(host)(p) && signs.get(p),
    );
    const finding = only(found, seed);
    expect(finding).toMatchObject({ cause: 'host', host });
    expect(finding.paths).toHaveLength(10);
    expectTimes(finding);
  });

  each('what the receiver dropped is not laid to the network', (network, seed) => {
    const host = network.pick(network.hosts);
    const harm = (path, step) => during(step) && path.destination === host && { dropped: 0.2 };
    expect(only(simulate(network, scale, harm), seed)).toMatchObject({ cause: 'host', host });
  });

  each('a bare shift is not given a cause', (network, seed) => {
    const harm = (path, step) => during(step) && path === network.paths[0] && { shiftNs: 5e6 };
    const finding = only(simulate(network, scale, harm, { traced: false }), seed);
    expect(finding.cause).toBe('unknown');
    expect(finding.sentence).toContain(
      'no trace ran then to tell a new route from a standing queue',
    );
  });
});

test('a quiet week on 110 paths gives no finding', () => {
  expect(simulate(networkOf(1, 11), { ...SCALES.day, steps: 672 }, () => null)).toEqual([]);
});

test('the covers are the smallest, as trying every choice shows', () => {
  const sets = fc.array(fc.uniqueArray(fc.nat(7), { minLength: 1 }), {
    minLength: 1,
    maxLength: 8,
  });
  fc.assert(
    fc.property(sets, (raw) => {
      const items = [...new Set(raw.flat())];
      const sets = raw.map((set) => set.map((item) => items.indexOf(item)));
      const all = Array.from({ length: 2 ** sets.length }, (_, bits) =>
        [...sets.keys()].filter((at) => bits & (1 << at)),
      ).filter((choice) => new Set(choice.flatMap((at) => sets[at])).size === items.length);
      const least = Math.min(...all.map(({ length }) => length));
      const best = all.filter(({ length }) => length === least).map(String);
      const { covers, exact } = smallestCovers(sets, items.length);
      const found = new Set(covers.map((cover) => String(cover.toSorted())));
      expect(exact).toBe(true);
      expect(found.size).toBe(Math.min(6, best.length));
      expect(best).toEqual(expect.arrayContaining([...found]));
    }),
  );
});

test('a search too large to finish still covers everything, and says so', () => {
  const { pick } = networkOf(1);
  const items = [...Array(200).keys()];
  const sets = items.map((item) => [...new Set([item, pick(items), pick(items), pick(items)])]);
  const { covers, exact } = smallestCovers(sets, 200);
  expect(exact).toBe(false);
  expect(new Set(covers[0].flatMap((at) => sets[at])).size).toBe(200);
});

test('ties and paths that no link explains are told', () => {
  const path = (ids) => [...ids].map((id) => ({ id, from: 'x', to: id, sure: true }));
  const { parts, unexplained } = localize(['ab', 'bc', 'ca', 'd'].map(path), [path('d')]);
  expect(unexplained).toEqual([3]);
  const [{ location }] = parts;
  const sets = [location.suspects, ...location.ties].map((set) => suspected(set).sort().join(''));
  expect(sets.sort()).toEqual(['ab', 'ac', 'bc']);
});
