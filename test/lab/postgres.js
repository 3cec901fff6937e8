import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { postgresFolder } from './needs.js';
import { LabProcess, succeed } from './process.js';

const NOBODY = 65_534;

/** PostgreSQL refuses to run as root. The server also ends if the test's process is killed. */
function command(program, ...args) {
  const user = process.getuid() === 0 && [
    `--reuid=${NOBODY}`,
    `--regid=${NOBODY}`,
    '--clear-groups',
  ];
  return ['setpriv', ...(user || []), '--pdeathsig=QUIT', join(postgresFolder(), program), ...args];
}

/**
 * A PostgreSQL server of the test's own, in a temporary folder and on a Unix socket only. Guard its
 * use with `needs('postgres')`, and call `close` at the end.
 */
export async function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-pg-'));
  if (process.getuid() === 0) chownSync(folder, NOBODY, NOBODY);
  const data = join(folder, 'data');
  const urlOf = (database) => `postgres://lab@/${database}?host=${folder}&port=5432`;
  let server;
  let databases = 0;

  const postgres = {
    folder,
    async start() {
      const settings = ['listen_addresses=', 'fsync=off', 'shared_buffers=32MB', 'port=5432'];
      const flags = ['-D', data, '-k', folder, ...settings.flatMap((setting) => ['-c', setting])];
      server = new LabProcess(command('postgres', ...flags), { cwd: folder });
      await server.waitFor(/ready to accept connections/);
    },
    /** As in a crash: no checkpoint, and every connection breaks. */
    stop: () => server?.kill('SIGQUIT'),
    /** What the server has logged since it last started. */
    log: () => server.stderr,
    /** The rows that a statement gives, on a connection of its own. */
    async query(url, text) {
      const client = new pg.Client(url);
      await client.connect();
      try {
        return (await client.query(text)).rows;
      } finally {
        await client.end();
      }
    },
    /** The URL of a new, empty database. */
    async createDatabase() {
      const name = `test${++databases}`;
      await postgres.query(urlOf('postgres'), `create database ${name}`);
      return urlOf(name);
    },
    async close() {
      await postgres.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };

  try {
    const flags = ['--username=lab', '--auth=trust', '--no-sync', '--locale=C', '--encoding=UTF8'];
    await succeed(command('initdb', '-D', data, ...flags));
    await postgres.start();
  } catch (error) {
    await postgres.close();
    throw error;
  }
  return postgres;
}
