// Ten paths are stored with a record each quarter of an hour, and SQL copies what is read of them.
import Sqlite from 'better-sqlite3';
import { availability } from '../../../dist/analysis/links/index.js';
import { keyOf } from '../../../dist/archive/storage/tables.js';
import { openArchive } from '../../../dist/index.js';
import { DAY_MS, pathAt } from '../mesh-archive.js';
import { entryOf, PATHS, withFolder } from '../mesh-records.js';

export const title = "a month's availability of 3,500 paths from SQLite, in the page cache";

const START_MS = Date.UTC(2026, 5, 1);
const END_MS = START_MS + 30 * DAY_MS;
const [HOUR_MS, REPORT_MS] = [3_600_000, 900_000];
const STORED_PATHS = 10;

/** At noon, one path in ten is down on one day, and another on every day. */
function entryAt(path, startMs) {
  const { record } = entryOf(path, ((startMs - START_MS) / REPORT_MS) % 96);
  record.source.name = pathAt(path).source;
  record.destination.name = pathAt(path).destination;
  record.start = new Date(startMs).toISOString();
  record.end = new Date(startMs + REPORT_MS).toISOString();
  record.parameters = { ...record.parameters, reportNs: REPORT_MS * 1e6 };
  const sick = path === 2 || (path === 1 && startMs < START_MS + DAY_MS);
  const lost = sick && startMs % DAY_MS === 12 * HOUR_MS ? record.packets.sent : 0;
  record.packets = { ...record.packets, lost, received: record.packets.sent - lost };
  return { record };
}

function copyToOtherPaths(file) {
  const db = new Sqlite(file);
  db.exec('begin; create temp table copies (id, original, source, destination)');
  const original = db.prepare('select * from series where source = ? and destination = ?');
  const addSeries = db.prepare('insert into series values (null, ?, ?, ?, ?, ?)');
  const addCopy = db.prepare('insert into copies values (?, ?, ?, ?)');
  for (let path = STORED_PATHS; path < PATHS; path++) {
    const names = Object.values(pathAt(path));
    const { id, test, task } = original.get(Object.values(pathAt(path % STORED_PATHS)));
    const key = keyOf(JSON.stringify([...names, test, task]));
    addCopy.run(addSeries.run(key, ...names, test, task).lastInsertRowid, id, ...names);
  }
  const copy = (table, columns, condition) =>
    db.exec(`insert into ${table} select ${columns} from ${table} cross join copies
      on series = original where ${condition}`);
  const sick = `series in (select id from series where source = 'site-0'
    and destination in ('site-2', 'site-3'))`;
  const noon = `${sick} and start % ${DAY_MS} between ${11.5 * HOUR_MS} and ${13 * HOUR_MS - 1}`;
  const renamed = `json_set(body, '$.source.name', source, '$.destination.name', destination)`;
  const last = (ms) => `start >= ${END_MS - ms}`;
  copy('tails', "id, start, body, newest_start, newest_key || ' ' || id", 'true');
  copy('digests', 'width, start, id, body', `width >= ${HOUR_MS}`);
  copy('rollups_1d', 'start, id, body', `${sick} or ${last(DAY_MS)}`);
  copy('rollups_1h', 'start, id, body', `${noon} or ${last(HOUR_MS)}`);
  copy('records', `start, key || ' ' || id, slot, id, ${renamed}`, `${noon} or ${last(REPORT_MS)}`);
  db.exec('commit');
  db.close();
}

async function build(data) {
  const archive = await openArchive({ data });
  for (let dayMs = START_MS; dayMs < END_MS; dayMs += DAY_MS) {
    const entries = Array.from({ length: 96 * STORED_PATHS }, (_, at) =>
      entryAt(at % STORED_PATHS, dayMs + Math.floor(at / STORED_PATHS) * REPORT_MS),
    );
    await archive.store(entries);
  }
  await archive.close();
  copyToOtherPaths(archive.name);
}

const READS = [
  ['days only', { effort: 0 }],
  ["within a page's allowance", {}],
  ["within the command's allowance", { effort: 10_000_000 }],
  ['one link with 30 outages', { link: 'site-0 <-> site-3' }],
];

export const run = () =>
  withFolder(async (data) => {
    await build(data);
    const rows = [];
    for (const [figure, options] of READS) {
      const archive = await openArchive({ data });
      const [began, before] = [performance.now(), process.cpuUsage()];
      const asked = { nowMs: END_MS, ...options };
      const { links } = await availability(archive, undefined, '2026-06', asked);
      const [ours, { user, system }] = [performance.now() - began, process.cpuUsage(before)];
      await archive.close();
      const estimated = links.filter(({ estimatedMs }) => estimatedMs > 0).length;
      rows.push({ figure, unit: 'ms', ours });
      rows.push({ figure: '  CPU', unit: 'ms', ours: (user + system) / 1e3 });
      rows.push({ figure: '  links with an estimate', unit: 'count', ours: estimated });
    }
    return rows;
  });
