// A whole day of 3,500 paths is 5 million records and 10 GB, too much to build for each run. So:
//   1. The path that is read has all its 1,440 records; every other has one in three hours.
//   2. SQL copies that day, rollups included, to the nine days before it.
//   3. SQL fills the last day up to 1,440 records and 288 rollups for every path. The added rows
//      have empty bodies: the indexes have their true size, and the file has not.
import Sqlite from 'better-sqlite3';
import { figuresOf, openArchive } from '../../../dist/index.js';
import { entryOf, MIDNIGHT_MS, namesOf, PATHS, withFolder } from '../mesh-records.js';
import { targets } from '../table.js';

export const title = "one path's day from an SQLite archive of 3,500 paths, in the page cache";

const DAY_MS = 86_400_000;
const WATCHED = 1234;
const day = { since: new Date(MIDNIGHT_MS), until: new Date(MIDNIGHT_MS + DAY_MS) };
const filter = { ...namesOf(WATCHED), ...day };
const noSlower = { text: () => '≤ 1.25×', holds: (ours, peer) => ours <= 1.25 * peer };

async function storeDay(data) {
  const archive = await openArchive({ data });
  for (let hour = 0; hour < 24; hour++) {
    const batch = [];
    for (let minute = 60 * hour; minute < 60 * (hour + 1); minute++) {
      for (let path = 0; path < PATHS; path++) {
        if (path === WATCHED || path % 180 === minute % 180) batch.push(entryOf(path, minute));
      }
    }
    await archive.store(batch);
  }
  await archive.close();
  return archive.name;
}

function alter(file, statements) {
  const db = new Sqlite(file);
  db.exec(`pragma journal_mode = off; pragma synchronous = off; ${statements.join(';')}`);
  const records = db.prepare('select count(*) from records').pluck().get();
  db.close();
  return records;
}

const earlierDays = [9, 8, 7, 6, 5, 4, 3, 2, 1].flatMap((days) => [
  `insert into records select start - ${days * DAY_MS}, key, slot - ${days * DAY_MS}, series, body
    from records where start >= ${MIDNIGHT_MS}`,
  `insert into rollups_5m select start - ${days * DAY_MS}, series, body
    from rollups_5m where start >= ${MIDNIGHT_MS}`,
]);

const fullDay = Array.from({ length: 1440 }, (_, minute) => {
  const start = MIDNIGHT_MS + minute * 60_000;
  const slot = start - (start % 300_000);
  const others = `from series
    where (source, destination) != ('${filter.source}', '${filter.destination}')`;
  return [
    `insert into records select ${start} + id, hex(randomblob(8)), ${slot}, id, '{}' ${others}
      and id % 180 != ${minute % 180}`,
    ...(start === slot
      ? [`insert or ignore into rollups_5m select ${slot}, id, x'' ${others}`]
      : []),
  ];
}).flat();

/** The median time on the clock and on the CPU, each run on a newly opened archive. */
async function time(data, expected, read) {
  const [times, cpuTimes] = [[], []];
  while (times.length < 15) {
    const archive = await openArchive({ data });
    const [began, before] = [performance.now(), process.cpuUsage()];
    const found = [];
    for await (const item of read(archive)) found.push(item.rollup ? figuresOf(item.rollup) : item);
    times.push(performance.now() - began);
    const { user, system } = process.cpuUsage(before);
    cpuTimes.push((user + system) / 1e3);
    await archive.close();
    if (found.length !== expected) throw new Error(`Read ${found.length} of ${expected}.`);
  }
  return [times, cpuTimes].map((values) => values.sort((a, b) => a - b)[7]);
}

export const run = ({ quick }) =>
  withFolder(async (data) => {
    const file = await storeDay(data);
    const rows = [];
    async function measure(stage, statements, yardsticks) {
      const size = alter(file, statements).toLocaleString('en');
      const times = {
        '1,440 records': await time(data, 1440, (archive) => archive.records(filter)),
        '288 rollups': await time(data, 288, (archive) => archive.rollups(filter, '5m')),
      };
      for (const [what, [ours, cpu]] of Object.entries(times)) {
        const judged = yardsticks
          ? { peer: { name: 'one day', value: yardsticks[what][0] }, target: noSlower }
          : { target: targets.under(100) };
        rows.push({ figure: `${what}, ${stage} (${size} records)`, unit: 'ms', ours, ...judged });
        rows.push({ figure: '  CPU', unit: 'ms', ours: cpu });
      }
      return times;
    }
    await measure('ten thin days', earlierDays, await measure('one thin day', []));
    if (!quick) await measure('the last day filled up', fullDay);
    return rows;
  });
