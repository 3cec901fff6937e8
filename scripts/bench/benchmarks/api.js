import { monitorEventLoopDelay } from 'node:perf_hooks';
import { gzipSync } from 'node:zlib';
import { openArchive, startDashboard } from '../../../dist/index.js';
import { buildMeshArchive, NOW_MS, pathAt } from '../mesh-archive.js';
import { PATHS, withFolder } from '../mesh-records.js';
import { targets } from '../table.js';

export const title = 'the JSON API on 3,500 paths in SQLite, with nothing cached but the file';

const path = new URLSearchParams(pathAt(0));
const isWhole = ({ paths, counts }) => paths.length === PATHS && counts.unknown === 0;

/** Each is a name, a route, how many browsers ask at once, a check of the answer, and a target. */
const CALLS = [
  ['the overview', 'overview', 1, isWhole, targets.under(1000)],
  ['the overview for 50 browsers at once', 'overview', 50, isWhole],
  [
    "a path's year",
    `timeline?${path}&since=365d`,
    1,
    ({ series }) => series.some(({ points }) => points.length >= 365),
    targets.under(300),
  ],
  ["a day's ranking", 'ranking', 1, ({ paths }) => paths.length === PATHS],
  ['the links', 'links', 1, ({ links }) => links.length >= PATHS / 2],
  ['the hosts', 'hosts', 1, ({ hosts }) => hosts.length === 60],
];

/** On a new server. The stall is how long a delivery or a heartbeat would have had to wait. */
async function measure(archive, [name, route, browsers, isRight]) {
  const web = await startDashboard({ archive, port: 0 });
  const ask = async (what) => (await fetch(`${web.url}/api/v1/${what}`)).arrayBuffer();
  await ask('about');
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  const [began, before] = [performance.now(), process.cpuUsage()];
  const [body] = await Promise.all(Array.from({ length: browsers }, () => ask(route)));
  const [ms, { user, system }] = [performance.now() - began, process.cpuUsage(before)];
  stalls.disable();
  await web.close();
  const text = Buffer.from(body).toString();
  const answer = JSON.parse(text);
  if (answer.error || !isRight(answer)) throw new Error(`Wrong for ${name}: ${text.slice(0, 200)}`);
  const bytes = gzipSync(text, { level: 1 }).length;
  return { ms, cpuMs: (user + system) / 1e3, stallMs: stalls.max / 1e6, bytes };
}

export const run = ({ rounds }) =>
  withFolder(async (data) => {
    await buildMeshArchive(data);
    const archive = await openArchive({ data });
    // The server judges states by its clock, so that is set to the archive's last moment.
    const { now } = Date;
    Date.now = () => NOW_MS;
    try {
      const rows = [];
      for (const call of CALLS) {
        const results = [];
        while (results.length < rounds) results.push(await measure(archive, call));
        const median = (key) => results.map((each) => each[key]).sort((a, b) => a - b)[rounds >> 1];
        rows.push(
          { figure: call[0], unit: 'ms', ours: median('ms'), target: call[4] },
          { figure: '  CPU, with the clients', unit: 'ms', ours: median('cpuMs') },
          { figure: '  longest stall of the process', unit: 'ms', ours: median('stallMs') },
          { figure: '  bytes, compressed', unit: 'count', ours: median('bytes') },
        );
      }
      return rows;
    } finally {
      Date.now = now;
      await archive.close();
    }
  });
