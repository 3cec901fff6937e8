// An SQLite archive of a mesh of 3,500 paths. Storing their day would take ten minutes, so:
//   1. The first 35 paths are stored as a collector would: a record each minute and a trace each
//      ten, for the 24 hours before `nowMs`. The very first also has a record an hour for a year.
//   2. SQL copies those to all other paths, under their own names: the tails, the routes, the day's
//      digests and rollups of 15 minutes and of a day, and the last quarter of an hour of the rest.
import Sqlite from 'better-sqlite3';
import { openArchive } from '../../dist/archive/archive.js';
import { keyOf } from '../../dist/archive/storage/tables.js';
import { entryOf, MIDNIGHT_MS, PATHS } from './mesh-records.js';

export const DAY_MS = 86_400_000;
/** The last moment of a day, whose every interval therefore has data. */
export const NOW_MS = MIDNIGHT_MS + DAY_MS - 1;
const STORED_PATHS = 35;
const SITES = 60;

/** A full mesh of 60 sites, but for its last 40 paths. */
export function pathAt(path) {
  const from = Math.floor(path / (SITES - 1));
  const to = (from + 1 + (path % (SITES - 1))) % SITES;
  return { source: `site-${from}`, destination: `site-${to}` };
}

/** One stored path in 35 loses 2% for its last two hours. */
function delayAt(path, startMs, nowMs) {
  const { record } = entryOf(path, Math.floor(startMs / 60_000) % 1440);
  const { source, destination } = pathAt(path);
  record.source.name = source;
  record.destination.name = destination;
  record.start = new Date(startMs).toISOString();
  record.end = new Date(startMs + 60_000).toISOString();
  if (path === 1 && startMs > nowMs - 7_200_000) {
    record.packets.lost = 12;
    record.packets.scheduled = record.packets.sent += 12;
  }
  return { record };
}

/** One stored path in 35 changes its route six hours before the end. */
function traceAt(path, startMs, nowMs) {
  const { format, id, status, source, destination, start, end } = delayAt(path, startMs).record;
  const way = Number(path === 2 && startMs > nowMs - DAY_MS / 4);
  const hops = Array.from({ length: 10 }, (_, hop) => {
    const address = `10.${path}.${way}.${hop + 1}`;
    const answers = { sent: 3, lost: 0, limited: false, roundTripNs: null };
    return { ttl: hop + 1, address, addresses: [address], ...answers };
  });
  const route = { reached: true, reason: null, reportedBy: null };
  const heading = { format, id, status, source, destination, start, end, parameters: {} };
  return { record: { ...heading, test: 'trace', task: 'route', hops, route } };
}

async function storeFirstPaths(data, nowMs) {
  const archive = await openArchive({ data });
  const firstMs = nowMs - (nowMs % 60_000) - DAY_MS + 60_000;
  const times = (length, fromMs, stepMs) => Array.from({ length }, (_, n) => fromMs + n * stepMs);
  for (const dayMs of times(364, firstMs - 364 * DAY_MS, DAY_MS)) {
    await archive.store(times(24, dayMs, 3_600_000).map((ms) => delayAt(0, ms, nowMs)));
  }
  for (const hourMs of times(24, firstMs, 3_600_000)) {
    const batch = times(STORED_PATHS, 0, 1).flatMap((path) => [
      ...times(60, hourMs, 60_000).map((ms) => delayAt(path, ms, nowMs)),
      ...times(6, hourMs, 600_000).map((ms) => traceAt(path, ms, nowMs)),
    ]);
    await archive.store(batch);
  }
  await archive.close();
  return archive.name;
}

function copyToOtherPaths(file, nowMs) {
  const db = new Sqlite(file);
  db.exec(`pragma journal_mode = off; pragma synchronous = off; pragma cache_size = -200000; begin;
    create temp table copies (id integer primary key, original, source, destination)`);
  const originals = db.prepare('select * from series where source = ? and destination = ?');
  const addSeries = db.prepare('insert into series values (null, ?, ?, ?, ?, ?)');
  const addCopy = db.prepare('insert into copies values (?, ?, ?, ?)');
  for (let path = STORED_PATHS; path < PATHS; path++) {
    const names = Object.values(pathAt(path));
    for (const { id, test, task } of originals.all(Object.values(pathAt(path % STORED_PATHS)))) {
      const key = keyOf(JSON.stringify([...names, test, task]));
      addCopy.run(addSeries.run(key, ...names, test, task).lastInsertRowid, id, ...names);
    }
  }
  const [day, recent] = [nowMs - DAY_MS, nowMs - 900_000];
  const copy = (table, columns, condition = 'true') =>
    db.exec(`insert into ${table} select ${columns} from ${table} cross join copies
      on series = original where ${condition}`);
  db.exec('create index temp.by_original on copies (original)');
  copy('tails', "id, start, body, newest_start, newest_key || ' ' || id");
  copy('routes', "id, start, key || ' ' || id, body");
  copy('digests', 'width, start, id, body', `start + 24 * width > ${day}`);
  copy('rollups_5m', 'start, id, body', `start > ${recent - 300_000}`);
  copy('rollups_15m', 'start, id, body', `start > ${day - 900_000}`);
  copy('rollups_1h', 'start, id, body', `start > ${recent - 3_600_000}`);
  copy('rollups_1d', 'start, id, body', `start > ${day - DAY_MS}`);
  const renamed = `json_set(body, '$.id', key || ' ' || id, '$.source.name', source,
    '$.destination.name', destination)`;
  copy('records', `start, key || ' ' || id, slot, id, ${renamed}`, `start > ${recent}`);
  db.exec('commit');
  db.close();
}

/** Fills the folder `data`, which then takes about 1.5 GB. */
export async function buildMeshArchive(data, nowMs = NOW_MS) {
  copyToOtherPaths(await storeFirstPaths(data, nowMs), nowMs);
}
