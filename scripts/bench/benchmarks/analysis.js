import { diagnose } from '../../../dist/analysis/diagnose/diagnose.js';
import { rank } from '../../../dist/analysis/rank/rank.js';
import { pathStates } from '../../../dist/analysis/states.js';
import { timelineOf } from '../../../dist/analysis/timeline.js';
import { figuresOf, openArchive } from '../../../dist/index.js';
import { buildMeshArchive, DAY_MS, NOW_MS, pathAt } from '../mesh-archive.js';
import { PATHS, withFolder } from '../mesh-records.js';
import { targets } from '../table.js';

export const title = 'ranking, states and timelines of 3,500 paths from SQLite, in the page cache';

const last = (ms) => ({ since: new Date(NOW_MS + 1 - ms), until: new Date(NOW_MS + 1) });
const day = last(DAY_MS);
const year = { ...pathAt(0), test: 'delay', ...last(365 * DAY_MS) };

async function count(items, sizeOf) {
  let total = 0;
  for await (const item of items) total += sizeOf(item);
  return total;
}

const decoding = (filter, resolution) => (archive) =>
  count(archive.rollups(filter, resolution), ({ rollup }) =>
    Math.sign(figuresOf(rollup).records.total),
  );

async function yearIn(archive, most) {
  return (await timelineOf(archive, year, { most })).series[0].points.length;
}

/** Each is a name, how many things a read must find, and the read. */
const HOUR = [
  'decoding an hour of its rollups',
  4 * PATHS,
  decoding({ test: 'delay', ...last(3_600_000) }, '15m'),
];
const YEAR = ["decoding the year's hourly rollups", 8760, decoding(year, '1h')];

/** As above, and then the yardstick and the target. */
const READS = [
  [
    "a day's ranking",
    PATHS,
    async (archive) => (await rank(archive, { nowMs: NOW_MS })).paths.length,
    HOUR,
    targets.under(1000),
  ],
  [
    "the day's points of 15 min",
    96 * PATHS,
    (archive) =>
      count(archive.points({ test: 'delay', ...day }, '15m'), ({ points }) => points.length),
    HOUR,
  ],
  [
    'the state of every path',
    PATHS,
    async (archive) => {
      const states = await pathStates(archive, { nowMs: NOW_MS });
      return states.filter(({ state }) => state !== 'unknown').length;
    },
    HOUR,
  ],
  [
    'the newest records',
    PATHS,
    async (archive) => (await archive.latest({ test: 'delay' })).length,
    HOUR,
  ],
  [
    "the day's diagnosis",
    // One path in 35 loses packets, and another changes its route.
    200,
    async (archive) => count((await diagnose(archive, day)).findings, ({ paths }) => paths.length),
    HOUR,
  ],
  ["the day's routes", PATHS + 100, async (archive) => (await archive.routes(day)).length, HOUR],
  ["a path's year by the day", 365, (archive) => yearIn(archive, 1000), YEAR, targets.under(300)],
  [
    "a path's year by the hour",
    8760,
    (archive) => yearIn(archive, 10_000),
    YEAR,
    targets.under(300),
  ],
];

/** The median time on the clock and on the CPU, each round on a newly opened archive. */
async function time(data, rounds, [name, expected, read]) {
  const [times, cpuTimes] = [[], []];
  while (times.length < rounds) {
    const archive = await openArchive({ data });
    const [began, before] = [performance.now(), process.cpuUsage()];
    const found = await read(archive);
    times.push(performance.now() - began);
    const { user, system } = process.cpuUsage(before);
    cpuTimes.push((user + system) / 1e3);
    await archive.close();
    if (found !== expected) throw new Error(`Found ${found} instead of ${expected} for ${name}.`);
  }
  return [times, cpuTimes].map((values) => values.sort((a, b) => a - b)[rounds >> 1]);
}

export const run = ({ rounds }) =>
  withFolder(async (data) => {
    await buildMeshArchive(data);
    const yardsticks = new Map();
    for (const each of [HOUR, YEAR]) yardsticks.set(each, (await time(data, rounds, each))[0]);
    const rows = [];
    for (const read of READS) {
      const [figure, , , yardstick, target] = read;
      const [ours, cpu] = await time(data, rounds, read);
      const peer = { name: yardstick[0], value: yardsticks.get(yardstick) };
      rows.push({ figure, unit: 'ms', ours, peer, target });
      rows.push({ figure: '  CPU', unit: 'ms', ours: cpu });
    }
    return rows;
  });
