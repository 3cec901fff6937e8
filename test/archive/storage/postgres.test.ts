import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { days } from '../../../src/units/time.js';
import { needs } from '../../lab/needs.js';
import { startPostgres } from '../../lab/postgres.js';
import { archiveContract } from './contract.js';
import { pointsContract } from './points-contract.js';
import { at, countsOf, DAY, entry, idsOf, opened } from './support.js';

describe.runIf(needs('postgres', 'setpriv'))('an archive on PostgreSQL', () => {
  let postgres;
  let database;
  let schemas = 0;
  beforeAll(async () => {
    postgres = await startPostgres();
    database = await postgres.createDatabase();
  });
  afterAll(() => postgres?.close());

  // A schema is much quicker to make than a database.
  async function place() {
    await postgres.query(database, `create schema s${++schemas}`);
    return { db: `${database}&options=-csearch_path%3Ds${schemas}` };
  }

  archiveContract(place);
  pointsContract(place);

  it('met no deadlock so far, not even one that a retry hid', () => {
    expect(postgres.log()).not.toMatch(/deadlock/);
  });

  it('makes partitions on demand, drops them, and makes one again that another dropped', async () => {
    const { db } = await place();
    const [one, other] = [await opened({ db }), await opened({ db })];
    const partitions = async () =>
      (await postgres.query(db, `select from pg_inherits where inhparent = 'records'::regclass`))
        .length;
    await one.store([entry('a'), entry('b', 1), entry('c', DAY), entry('d', 9 * DAY)]);
    expect(await partitions()).toBe(3);
    await other.prune({ records: days(1) }, at(9 * DAY));
    expect(await partitions()).toBe(1);
    await one.store([entry('late', 2)]);
    expect(await idsOf(other)).toEqual(['late', 'd']);
  });

  it('leaves the tables of another program alone', async () => {
    const { db } = await place();
    await postgres.query(db, 'create table records (title text)');
    await expect(openArchive({ db })).rejects.toThrow(/is not a pathgauge archive/);
    const tables = 'select tablename from pg_tables where schemaname = current_schema()';
    expect(await postgres.query(db, tables)).toEqual([{ tablename: 'records' }]);
  });

  it('shows no password in any message', async () => {
    const stranger = database.replace('lab@', 'stranger:hunter2@');
    for (const [db, message] of [
      [stranger, /postgres:\/\/stranger@\/test1.*role "stranger" does not exist/],
      [`${database.replace('lab@', 'stranger@')}&password=hunter2`, /does not exist/],
      [stranger.replace('hunter2', 'hunter2/x'), /Percent-encode/],
      [stranger.replace('hunter2', '12#hunter2'), /Percent-encode/],
      [stranger.replace('postgres:', 'postgress:'), /starts with postgres:/],
      ['user=lab password=hunter2', /starts with postgres:/],
    ]) {
      const error = await openArchive({ db }).catch((error) => error);
      expect(error.message).toMatch(message);
      expect(inspect(error)).not.toContain('hunter2');
    }
  });

  it('names an outage, and goes on after it', async () => {
    const archive = await opened(await place());
    await archive.store([entry('before')]);
    await postgres.stop();
    await expect(archive.store([entry('during')])).rejects.toMatchObject({
      code: 'archive-unreachable',
    });
    await postgres.start();
    await archive.store([entry('before'), entry('during')]);
    expect(await countsOf(archive, '1d')).toEqual([[0, 2]]);
  });

  it('repeats a transaction whose connection broke half way', async () => {
    const { db } = await place();
    const archive = await opened({ db });
    await postgres.query(
      db,
      `create sequence tries;
      create function cut() returns trigger language plpgsql as $$ begin
        if nextval('tries') = 1 then perform pg_terminate_backend(pg_backend_pid()); end if;
        return null;
      end $$;
      create trigger cut before insert on tails execute function cut()`,
    );
    expect(await archive.store([entry('a')])).toEqual({ stored: 1, duplicates: 0 });
    expect(await postgres.query(db, 'select last_value from tries')).toEqual([{ last_value: '2' }]);
    expect(await countsOf(archive, '5m')).toEqual([[0, 1]]);
  });
});
