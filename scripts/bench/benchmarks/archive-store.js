import Sqlite from 'better-sqlite3';
import * as sizes from '../../../dist/archive/archive.js';
import { entryOf, PATHS, withFolder } from '../mesh-records.js';
import { targets } from '../table.js';

export const title = 'one-way reports of 3,500 paths into SQLite, with rollups, 1,000 to a commit';

const BATCH = 1000;

/** `place` gives the path and the minute of the nth record. Only `store` is timed. */
async function fill(data, count, place) {
  const archive = await sizes.openArchive({ data });
  let [wallMs, cpuUs, stored] = [0, 0, 0];
  for (let first = 0; first < count; first += BATCH) {
    const batch = Array.from({ length: BATCH }, (_, n) => entryOf(...place(first + n)));
    const [began, before] = [performance.now(), process.cpuUsage()];
    stored += (await archive.store(batch)).stored;
    const { user, system } = process.cpuUsage(before);
    wallMs += performance.now() - began;
    cpuUs += user + system;
  }
  await archive.close();
  return { file: archive.name, perSecond: (1e3 * stored) / wallMs, cpuNs: (1e3 * cpuUs) / stored };
}

/** The digests of all resolutions share a table, so it is divided by the length of their bodies. */
function digestBytes(db) {
  const query = `select (select sum(pgsize) from dbstat where name = 'digests') * 1.0
    * sum(length(body)) filter (where width = 300000) / sum(length(body))
    / (select count(*) from rollups_5m) from digests`;
  return db.prepare(query).pluck().get();
}

function sizeRows(file) {
  const db = new Sqlite(file);
  const bytes = db.prepare('select sum(pgsize) from dbstat where name like ?').pluck();
  const rows = [
    ['record', 'records', sizes.BYTES_PER_RECORD],
    ['5 min rollup and its digest', 'rollups_5m', sizes.BYTES_PER_ROLLUP, digestBytes(db)],
    ['receipt', 'receipts', sizes.BYTES_PER_RECEIPT],
  ].map(([name, table, value, more = 0]) => ({
    figure: `bytes on disk for a ${name}`,
    unit: 'count',
    ours: Math.round(
      bytes.get(`%${table}%`) / db.prepare(`select count(*) from ${table}`).pluck().get() + more,
    ),
    peer: { name: 'as `check` assumes', value },
    target: targets.withinPercent(20),
  }));
  db.close();
  return rows;
}

export async function run({ quick }) {
  const minutes = quick ? 10 : 60;
  const orders = {
    'live, each record of another path': (n) => [n % PATHS, Math.floor(n / PATHS)],
    "backlogs, an agent's 60 paths at a time": (n) => [
      Math.floor(n / (60 * minutes)) * 60 + (n % 60),
      Math.floor(n / 60) % minutes,
    ],
  };
  const rows = [];
  let onDisk;
  for (const [order, place] of Object.entries(orders)) {
    await withFolder(async (data) => {
      const { file, perSecond, cpuNs } = await fill(data, minutes * PATHS, place);
      rows.push(
        { figure: order, unit: 'perSecond', ours: perSecond, target: targets.atLeast(10_000) },
        { figure: '  CPU for a record', unit: 'ns', ours: cpuNs },
      );
      onDisk ??= sizeRows(file);
    });
  }
  return [...rows, ...onDisk];
}
