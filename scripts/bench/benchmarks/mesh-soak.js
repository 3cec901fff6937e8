import { setTimeout as sleep } from 'node:timers/promises';
import {
  breaksIn,
  countFailures,
  endedBefore,
  seriesOf,
  startAgent,
  startCollector,
  stopDaemon,
  storedRecords,
  sum,
  writeMesh,
} from '../mesh.js';
import { summarize } from '../rounds.js';
import { targets } from '../table.js';
import { descriptors, memoryBytes } from '../usage.js';

export const title = 'a full mesh of 12 agents and a collector, for 10 minutes (one round)';

const AGENTS = 12;
const PATHS = AGENTS * (AGENTS - 1);
const PERIOD_MS = 10_000;
/** For a run to be set up, or to end and be stored. */
const MARGIN_MS = 5000;

const period = `${PERIOD_MS}ms`;
const tasks = {
  stream: { test: 'delay', interval: '100ms', report: period },
  echo: { test: 'rtt', count: 5, interval: '20ms', timeout: '1s', every: period },
  health: { test: 'host', every: period },
};
const SERIES = 2 * PATHS + AGENTS;

export async function run({ lab, quick }) {
  const [centre, ...members] = await lab.bridge(AGENTS + 1);
  const hosts = Object.fromEntries(members.map((host, i) => [`h${i + 1}`, host]));
  const file = await writeMesh(hosts, { collector: centre.address, tasks });
  const collector = await startCollector(centre, file);
  const agents = await Promise.all(
    Object.entries(hosts).map(([name, host]) => startAgent(host, file, name)),
  );

  // Until here, a test may have called a peer that was not up yet.
  const from = Date.now() + MARGIN_MS;
  const samples = [];
  while (Date.now() < from + (quick ? 60_000 : 600_000)) {
    await sleep(700);
    samples.push(
      [collector, ...agents].map((daemon) => {
        if (!daemon.running) throw daemon.failure('ended before its time');
        return { bytes: memoryBytes(daemon.pid), descriptors: descriptors(daemon.pid) };
      }),
    );
  }
  const to = Date.now() - MARGIN_MS;
  await Promise.all(agents.map(stopDaemon));
  await stopDaemon(collector);

  const stored = [];
  for (const host of members) stored.push(...(await storedRecords(host)));
  return [
    ...recordRows(stored, await storedRecords(centre), { from, to }),
    ...growthRows(samples, quick),
  ];
}

function none(figure, count) {
  return { figure, unit: 'count', ours: count, target: targets.atMost(0) };
}

/** How many runs the schedule asks for between the two times that have no record. */
function missingFrom(series, { from, to }) {
  const starts = series.map(({ start }) => Date.parse(start));
  const whole = (ms) => Math.max(0, Math.floor(ms / PERIOD_MS));
  const between = starts.slice(1).map((start, i) => whole(start - starts[i] - PERIOD_MS / 2));
  // The first start is spread over one period, and the last report must have had time to end.
  const atEnds = whole(starts[0] - from - MARGIN_MS) + whole(to - PERIOD_MS - starts.at(-1));
  return atEnds + sum(between, (count) => count);
}

function recordRows(stored, collected, span) {
  const ids = new Set(collected.map(({ id }) => id));
  const storedIds = new Set(stored.map(({ id }) => id));
  const judged = endedBefore(collected, span.to).filter(
    ({ start }) => Date.parse(start) >= span.from,
  );
  const series = seriesOf(judged);
  const streams = series.filter(([{ task }]) => task === 'stream');
  const repeats = (runs) =>
    runs.filter(
      ({ start }, i) => i > 0 && Date.parse(start) - Date.parse(runs[i - 1].start) < PERIOD_MS / 2,
    ).length;
  const missing = sum(series, (runs) => missingFrom(runs, span));
  const lost = sum(judged, ({ packets }) => packets?.lost ?? 0);
  return [
    { figure: 'records in the collector', unit: 'count', ours: collected.length },
    {
      figure: 'series of records',
      unit: 'count',
      ours: series.length,
      peer: { name: 'in the mesh file', value: SERIES },
      target: targets.equal,
    },
    none('runs without a record', missing),
    none('runs with two records', sum(series, repeats)),
    none('stored but not collected', stored.filter(({ id }) => !ids.has(id)).length),
    none('collected but not stored', collected.filter(({ id }) => !storedIds.has(id)).length),
    none('collected twice', collected.length - ids.size),
    none('records that are not ok', countFailures(judged)),
    none('gaps between reports', sum(streams, breaksIn)),
    none('packets lost', lost),
  ];
}

/** The last quarter of the run against the third: heaps and caches fill up in the first half. */
function growthRows(samples, quick) {
  const quarter = (index, daemon, figure) => {
    const length = Math.floor(samples.length / 4);
    const part = samples.slice(index * length, (index + 1) * length);
    return summarize(part.map((sample) => sample[daemon][figure])).median;
  };
  const roles = { collector: [0], 'worst agent': Array.from({ length: AGENTS }, (_, i) => i + 1) };
  return Object.entries(roles).flatMap(([role, daemons]) => {
    const most = (figureOf) => Math.max(...daemons.map(figureOf));
    const rows = (name, figure, unit, allowed) => [
      { figure: `${role}, ${name}`, unit, ours: most((i) => quarter(3, i, figure)) },
      {
        figure: `${role}, growth of ${name}`,
        unit,
        ours: most((i) => quarter(3, i, figure) - quarter(2, i, figure)),
        target: quick ? undefined : targets.atMost(allowed),
      },
    ];
    return [
      ...rows('memory', 'bytes', 'bytes', 5e6),
      ...rows('descriptors', 'descriptors', 'count', 4),
    ];
  });
}
