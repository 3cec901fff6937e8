import { findingsOf, sceneOf, troublesIn } from '../../../src/analysis/diagnose/findings.js';
import { randomFrom } from '../../archive/rollup/records.js';

export const T0 = Date.UTC(2024, 2, 1);

/** A minute of 1 s records, and a day of 15 min rollups. A fault lasts from step `from` to `to`. */
export const SCALES = {
  seconds: { stepMs: 1000, steps: 60, packets: 50, records: 1, from: 25, to: 35 },
  day: { stepMs: 900_000, steps: 96, packets: 9000, records: 15, from: 40, to: 48 },
};

/** Hosts on a random connected graph of routers, with shortest paths between them. */
export function networkOf(seed, hostCount = 6) {
  const random = randomFrom(seed * 7919 + 13);
  const below = (count) => Math.floor(random() * count);
  for (let warm = 0; warm < 5; warm++) random();
  const routers = 4 + below(6);
  const next = Array.from({ length: routers + hostCount }, () => new Set());
  const join = (a, b) => a !== b && next[a].add(b) && next[b].add(a);
  for (let node = 1; node < routers; node++) join(node, below(node));
  for (let extra = 0; extra < 3; extra++) join(below(routers), below(routers));
  const hosts = Array.from({ length: hostCount }, (_, at) => `h${at}`);
  hosts.forEach((_, at) => join(routers + at, below(routers)));

  const paths = hosts.flatMap((source, from) => {
    const routes = new Map([[routers + from, []]]);
    for (const [node, hops] of routes) {
      for (const to of next[node])
        if (!routes.has(to)) routes.set(to, [...hops, `10.${node}.${to}.1`]);
    }
    return hosts.flatMap((destination, to) =>
      from === to ? [] : { source, destination, hops: routes.get(routers + to) },
    );
  });
  const links = [...new Set(paths.flatMap(({ hops }) => hops))];
  return { hosts, paths, links, random, pick: (list) => list[below(list.length)] };
}

function poisson(random, mean) {
  let count = 0;
  for (let sum = -Math.log(random()); sum < mean; sum -= Math.log(random())) count++;
  return count;
}

/**
 * The findings for a network in which `harm(path, step)` gives what a fault adds: `shiftNs`,
 * `queueNs`, `loss`, `dropped`, other `hops`, or `failed` or `silent` in place of a measurement.
 * Every path has skewed noise, a wandering clock, lone spikes and stray losses.
 */
export function simulate({ paths, random }, scale, harm, { traced = true } = {}) {
  const { stepMs, steps, packets, records } = scale;
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const [all, traces, routes] = [[], [], []];
  for (const path of paths) {
    const { source, destination } = path;
    const [baseNs, noiseNs, phase] = [
      1e6 * path.hops.length,
      20e3 + 280e3 * random(),
      7 * random(),
    ];
    const points = [];
    const trace = { source, destination, test: 'trace', task: 'route' };
    let seen;
    for (let step = 0; step < steps; step++) {
      const fault = harm(path, step) || {};
      const { shiftNs = 0, queueNs = 0, loss = 0, dropped = 0, hops = path.hops } = fault;
      if (fault.silent) continue;
      const startMs = T0 + step * stepMs;
      if (hops.join() !== seen) routes.push({ series: trace, startMs, hops, reached: true });
      seen = hops.join();
      const sent = fault.failed ? 0 : packets;
      const droppedByHost = poisson(random, sent * dropped);
      const stray = poisson(random, sent * (loss + 0.0002));
      const lost = loss === 1 ? sent : Math.min(sent, droppedByHost + stray);
      const spikeNs = records === 1 && random() < 0.01 ? 8e6 * random() : 0;
      const wanderNs = 100e3 * Math.sin(phase + step / 9) + 20e3 * normal();
      const waitNs =
        noiseNs * Math.exp(0.4 * normal()) + queueNs * (0.7 + 0.6 * random()) + spikeNs;
      points.push({
        startMs,
        endMs: startMs + stepMs,
        measured: fault.failed ? 0 : records,
        failed: fault.failed ? records : 0,
        sent,
        lost,
        droppedByHost,
        minNs: lost < sent ? baseNs + shiftNs + wanderNs : null,
        queueingP95Ns: lost < sent ? waitNs : null,
        throughputBps: null,
        unsynchronized: 0,
        clockEvents: 0,
      });
    }
    all.push({ series: { source, destination, test: 'delay', task: 'owd' }, points });
    traces.push({ series: trace, points: points.map((point) => ({ ...point, measured: 1 })) });
  }
  const setting = { sinceMs: T0, untilMs: T0 + steps * stepMs };
  const seenBy = traced ? [...all, ...traces] : all;
  return findingsOf(sceneOf(seenBy, troublesIn(all, setting), traced ? routes : [], setting));
}
