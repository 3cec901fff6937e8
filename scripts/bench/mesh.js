import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const dataOf = (host) => ['--data', join(host.directory, 'data')];

/** Writes a mesh file with a new key, for `{ name: host }`, and gives its path. */
export async function writeMesh(hosts, rest) {
  const [first] = Object.values(hosts);
  const folder = mkdtempSync(join(first.directory, 'mesh-'));
  const { stdout: key } = await first.pathgauge(['keygen']);
  writeFileSync(join(folder, 'mesh.key'), key, { mode: 0o600 });
  const named = Object.entries(hosts).map(([name, { address }]) => [name, { address }]);
  const file = join(folder, 'mesh.json');
  writeFileSync(
    file,
    JSON.stringify({ key: 'mesh.key', hosts: Object.fromEntries(named), ...rest }),
  );
  return file;
}

export async function startAgent(host, file, name) {
  const agent = host.spawnPathgauge(['agent', file, '--as', name, ...dataOf(host)]);
  await host.waitForPort(agent, 861);
  return agent;
}

export async function startCollector(host, file) {
  const collector = host.spawnPathgauge(['collector', file, ...dataOf(host)]);
  await host.waitForPort(collector, 8611);
  return collector;
}

/** Stops a daemon that has to be running still, and to end well. */
export async function stopDaemon(daemon) {
  if (!daemon.running) throw daemon.failure('ended before its time');
  const { code } = await daemon.kill();
  if (code !== 0) throw daemon.failure(`stopped with status ${code}`);
}

/** Every record in the host's archive. */
export async function storedRecords(host) {
  const { code, stderr, records } = await host.pathgauge(['query', '--json', ...dataOf(host)]);
  if (code !== 0) throw new Error(`pathgauge query gave status ${code}\n${stderr}`);
  return records;
}

/** The records of each task on each path, in order of time. */
export function seriesOf(records) {
  const series = new Map();
  for (const record of records.toSorted((x, y) => x.start.localeCompare(y.start))) {
    const key = `${record.task} ${record.source.name} ${record.destination.name}`;
    if (!series.has(key)) series.set(key, []);
    series.get(key).push(record);
  }
  return [...series.values()];
}

/** How often a record of a continuous task does not start where the one before it ended. */
export function breaksIn(series) {
  return series.filter((record, i) => i > 0 && record.start !== series[i - 1].end).length;
}

/** Without the records that the end of the benchmark may have cut short. */
export function endedBefore(records, unixMs) {
  return records.filter(
    ({ end, error }) => Date.parse(end) < unixMs && error?.code !== 'interrupted',
  );
}

export function sum(items, figureOf) {
  return items.reduce((total, item) => total + figureOf(item), 0);
}

/** Prints what went wrong, once for each cause, and gives the number of records that are not ok. */
export function countFailures(records) {
  const failed = records.filter(({ status }) => status !== 'ok');
  const causes = new Map(failed.map(({ error }) => [error.code, error.message]));
  for (const [code, message] of causes) console.log(`${code}: ${message}`);
  return failed.length;
}
