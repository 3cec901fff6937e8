import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { sql } from 'kysely';
import { describe, expect, it } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { dataFolder } from '../../../src/archive/data-folder.js';
import { decodePackets } from '../../../src/archive/packet-codec.js';
import { figuresOf } from '../../../src/archive/rollup/index.js';
import { openEngine } from '../../../src/archive/storage/open.js';
import { needs } from '../../lab/needs.js';
import { LabProcess } from '../../lab/process.js';
import { archiveContract } from './contract.js';
import { pointsContract } from './points-contract.js';
import { all, at, countsOf, DAY, entry, idsOf, opened, scratch, T0 } from './support.js';

const versionOne = readFileSync(new URL('version-1.sql', import.meta.url), 'utf8');
const library = new URL('../../../dist/archive/archive.js', import.meta.url).href;

function fileWith(statements) {
  const file = join(scratch(), 'archive.sqlite');
  new Sqlite(file).exec(statements).close();
  return file;
}

function integrityOf(file) {
  const connection = new Sqlite(file);
  const verdict = connection.pragma('integrity_check', { simple: true });
  connection.close();
  return verdict;
}

describe('an archive on SQLite', () => {
  archiveContract(() => ({ data: scratch() }));
  pointsContract(() => ({ data: scratch() }));

  it('lies in the XDG state folder by default', () => {
    expect(dataFolder(undefined, { XDG_STATE_HOME: '/state' })).toBe('/state/pathgauge');
    expect(dataFolder(undefined, { XDG_STATE_HOME: 'here' })).toMatch(/\.local\/state\/pathgauge$/);
  });

  it('opens an archive of version 1', async () => {
    const archive = await opened({ db: fileWith(versionOne) });
    expect(await idsOf(archive, { source: 'a' })).toEqual(['first', 'second']);
    const { arrivals } = decodePackets(await archive.packetsOf('first'));
    expect([...arrivals.receivedNs]).toEqual([1000, 1_005_000]);
    expect(await archive.backlog()).toEqual({ records: 2, oldest: at(0) });
    const outcome = await archive.store([entry('first'), entry('third', 2)]);
    expect(outcome).toEqual({ stored: 1, duplicates: 1 });
    const [{ rollup }] = await all(archive.rollups({}, '1d'));
    expect(figuresOf(rollup).packets).toMatchObject({ sent: 300, lost: 3 });
  });

  it('refuses a newer or foreign file, and changes no byte of it', async () => {
    const text = join(scratch(), 'notes.txt');
    writeFileSync(text, 'Not a database. '.repeat(99));
    for (const [db, message] of [
      [fileWith(`${versionOne} insert into pathgauge_migrations values (99)`), 'has version 99'],
      [fileWith('create table songs (title)'), 'is not a pathgauge archive'],
      [text, 'is not a pathgauge archive'],
    ]) {
      const before = readFileSync(db);
      await expect(openArchive({ db })).rejects.toThrow(`${db} ${message}`);
      expect(readFileSync(db).equals(before)).toBe(true);
      expect(readdirSync(join(db, '..'))).toHaveLength(1);
    }
  });

  it('names a corrupt file', async () => {
    const cut = fileWith(versionOne);
    writeFileSync(cut, readFileSync(cut).subarray(0, 10_000));
    await expect(openArchive({ db: cut })).rejects.toThrow(`${cut} is corrupt`);

    const db = fileWith(`${versionOne} update records set body = '{';
      update tails set body = substr(body, 1, 3)`);
    const archive = await opened({ db });
    await expect(idsOf(archive)).rejects.toThrow(`${db} is corrupt`);
    await expect(countsOf(archive, '1h')).rejects.toThrow(`${db} is corrupt`);
    await expect(archive.store([entry('third')])).rejects.toThrow(`${db} is corrupt`);
  });

  it('syncs each commit to its log, and prunes in bounded steps', async () => {
    const data = scratch();
    const archive = await opened({ data });
    await archive.store(Array.from({ length: 2100 }, (_, n) => entry(`${n}`, n)));
    const engine = await openEngine({ data });
    await engine.adopt();
    const { rows } = await sql`select * from pragma_journal_mode, pragma_synchronous`.execute(
      engine.db,
    );
    expect(rows).toEqual([{ journal_mode: 'wal', synchronous: 2 }]);
    await engine.removeSome('records', T0 + DAY);
    await engine.db.destroy();
    expect(await idsOf(archive)).toHaveLength(100);
  });

  it('is shared by processes, and keeps what a killed one had committed', async () => {
    const data = scratch();
    const script = `
      const archive = await (await import('${library}')).openArchive({ data: '${data}' });
      const record = ${JSON.stringify(entry('').record)};
      for (let n = 0; n < 5000; n++) {
        const ids = ['shared ' + n, process.pid + ' ' + n];
        await archive.store(ids.map((id) => ({ record: { ...record, id } })));
        console.log(JSON.stringify({ ids }));
        await new Promise((resolve) => setTimeout(resolve, 1));
      }`;
    const writers = [0, 1, 2].map(
      () => new LabProcess([process.execPath, '--input-type=module', '-e', script]),
    );
    try {
      await Promise.all(writers.map((writer) => writer.waitFor(() => writer.records.length > 20)));
    } finally {
      await Promise.all(writers.map((writer) => writer.kill('SIGKILL')));
    }
    const archive = await opened({ data });
    const ids = await idsOf(archive);
    const committed = writers.flatMap(({ records }) => records.flatMap(({ ids }) => ids));
    expect(ids).toEqual(expect.arrayContaining(committed));
    expect(await countsOf(archive, '1d')).toEqual([[0, new Set(ids).size]]);
    expect(integrityOf(archive.name)).toBe('ok');
  });

  it.runIf(needs('lab'))('names a full disk, loses nothing, and goes on with space', async () => {
    const data = scratch();
    const script = `
      import { rmSync, writeFileSync } from 'node:fs';
      import { openArchive } from '${library}';
      const say = (step, value) => console.log(JSON.stringify({ [step]: value }));
      const record = ${JSON.stringify(entry('').record)};
      const batch = (n) => [{ record: { ...record, id: 'r' + n }, packets: Buffer.alloc(50_000) }];

      try { writeFileSync('ballast', Buffer.alloc(4e6)); } catch {}
      await openArchive({ data: '.' }).catch((error) => say('opening', error.message));
      writeFileSync('ballast', Buffer.alloc(1.5e6));
      const archive = await openArchive({ data: '.' });
      let stored = 0;
      try {
        for (; stored < 100; stored++) await archive.store(batch(stored), { deliver: true });
      } catch (error) {
        say('storing', error.message);
      }
      say('stored', stored);
      say('waiting', (await archive.pending(100)).length);
      rmSync('ballast');
      say('again', await archive.store(batch(stored)));
      await archive.close();`;
    const shell = `mkdir small && mount -t tmpfs -o size=3m tmpfs small && cd small &&
      "$0" --input-type=module -e "$1" && cp archive.sqlite* ..`;
    const argv = ['unshare', '--mount', 'sh', '-c', shell, process.execPath, script];
    const child = new LabProcess(argv, { cwd: data });
    expect(await child.finish()).toMatchObject({ code: 0, stderr: '' });

    const { opening, storing, stored, waiting, again } = Object.assign({}, ...child.records);
    expect(opening).toMatch(/disk that holds .*archive.sqlite is full/);
    expect(storing).toBe(opening);
    expect(stored).toBeGreaterThan(0);
    expect(waiting).toBe(stored);
    expect(again).toEqual({ stored: 1, duplicates: 0 });
    const archive = await opened({ data });
    expect(await countsOf(archive, '5m')).toEqual([[0, stored + 1]]);
    expect(integrityOf(archive.name)).toBe('ok');
  });
});
