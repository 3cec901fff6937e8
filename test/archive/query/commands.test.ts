import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { encodePackets } from '../../../src/archive/packet-codec.js';
import { runQuery } from '../../../src/archive/query/query.js';
import { formats } from '../../../src/outputs/index.js';
import { entryPoint, jsonLines, start } from '../../cli/child.js';
import { delayTrace } from '../../metrics/traces.js';
import { delayRecord, recordWith } from '../rollup/records.js';

const root = mkdtempSync(join(tmpdir(), 'pathgauge-query-'));
const pathgauge = (command, folder, ...words) =>
  start([entryPoint, command, '--data', join(root, folder), ...words]);
const at = (minute) => ({ start: `2026-03-01T12:0${minute}:00.000000Z` });
const error = { code: 'refused', owner: 'peer', message: 'No.' };
const records = [
  delayRecord([10, 20, NaN], { ...at(0), vendor: { rack: 'Ü7' } }),
  delayRecord([30, 40, 90], at(1)),
  recordWith({ ...at(2), status: 'failed', error }),
  delayRecord([7], { ...at(6), source: { name: '=lon\n', address: null } }),
];
const lines = records.map((record) => `${JSON.stringify(record)}\n`);

let archive;
beforeAll(async () => {
  archive = await openArchive({ data: join(root, 'full') });
  const packets = encodePackets(delayTrace([30, 40, 90]));
  await archive.store(records.map((record, row) => ({ record, ...(row === 1 && { packets }) })));
});
afterAll(async () => {
  await archive.close();
  rmSync(root, { recursive: true });
});

async function query(formatName, rest = {}) {
  const result = { stdout: '', stderr: '' };
  await runQuery(
    archive,
    { filter: {}, formatName, format: await formats[formatName](), ...rest },
    {
      print: async (pieces) => Boolean((result.stdout += [...pieces].join(''))),
      tell: (message) => (result.stderr += message),
    },
  );
  return result;
}

describe('runQuery', () => {
  it('prints a table in which a failed test has no loss', async () => {
    const rows = (await query('text')).stdout.trimEnd().split('\n');
    expect(rows).toHaveLength(5);
    expect(rows[1]).toMatch(/^2026-03-01T12:00:00Z +ams +fra +delay +watch +ok +3 +33.3% +10 ns/);
    expect(rows[3]).toMatch(/failed( +-)+ +refused$/);
  });

  it('prints rollups as a table and as CSV', async () => {
    const table = (await query('text', { resolution: '5m' })).stdout;
    expect(table).toMatch(/ 3 +6 +16.7% +10 ns +30 ns .* 1 failed/);
    const csv = (await query('csv', { resolution: '5m' })).stdout;
    const [names, first, second] = csv.split('\n').map((row) => row.split(','));
    expect(first[names.indexOf('delayNs.median')]).toBe('30');
    expect(second[names.indexOf('source')]).toBe("'=lon\\n");
  });

  it('prints packets, and counts the records that have none', async () => {
    const { stdout, stderr } = await query('json', { packets: true });
    expect(jsonLines(stdout).map(({ delayNs }) => delayNs)).toEqual([30, 40, 90]);
    expect(stderr).toContain('3 records');
  });

  it.each([
    [{ destination: 'FRA' }, /--to "FRA". The archive has "fra"/],
    [{ until: new Date(0) }, /in that time/],
  ])('says why %j finds nothing', async (filter, cause) => {
    const stderr = expect.stringMatching(cause);
    expect(await query('json', { filter })).toEqual({ stdout: '', stderr });
  });

  it('reads no further than its reader does', async () => {
    let read = 0;
    const endless = {
      async *records() {
        while (++read < 10_000) yield records[0];
      },
    };
    const print = vi.fn().mockResolvedValueOnce(true).mockResolvedValue(false);
    await runQuery(endless, { filter: {}, formatName: 'text' }, { print });
    expect(read).toBe(400);
    expect(print.mock.calls.map(([page]) => page.length)).toEqual([201, 200]);
  });
});

describe.concurrent('the commands', () => {
  it('make no archive for a query', async () => {
    const stderr = expect.stringContaining('no archive');
    expect(await pathgauge('query', 'none').done).toMatchObject({ status: 1, stderr });
    expect(existsSync(join(root, 'none'))).toBe(false);
  });

  it('copy records through a pipe, unknown fields included', async () => {
    const ingest = pathgauge('ingest', 'copy');
    const source = pathgauge('query', 'full', '--json', '--from', 'ams', '--since', '2026-03-01Z');
    source.child.stdout.pipe(ingest.child.stdin);
    expect(await ingest.done).toMatchObject({ status: 0, stderr: '' });
    expect((await pathgauge('query', 'copy', '--json').done).stdout).toBe(
      lines.slice(0, 3).join(''),
    );
  });

  it('go on past a bad line and a missing file, and count doubles', async () => {
    const file = join(root, 'mixed.jsonl');
    writeFileSync(file, `${lines[0]}{oops\n${lines[1]}${lines[0]}`);
    const result = await pathgauge('ingest', 'mixed', '--json', join(root, 'absent'), file).done;
    expect(JSON.parse(result.stdout)).toEqual({ stored: 2, duplicates: 1, rejected: 1 });
    expect(result.stderr).toMatch(/no such file.*\n.*mixed.jsonl, line 2: /);
    expect(result.status).toBe(1);
  });

  it('follow a FIFO from writer to writer, storing at once', async () => {
    const fifo = join(root, 'fifo');
    execFileSync('mkfifo', [fifo]);
    const followed = await openArchive({ data: join(root, 'followed') });
    const ingest = pathgauge('ingest', 'followed', '--follow', fifo);
    for (const [row, line] of lines.entries()) {
      await writeFile(fifo, line);
      const stored = async () => {
        const ids = [];
        for await (const { id } of followed.records()) ids.push(id);
        return ids;
      };
      await vi.waitFor(async () => expect(await stored()).toHaveLength(row + 1), 30_000);
    }
    await followed.close();
    ingest.child.kill('SIGTERM');
    const stdout = expect.stringContaining('4 records stored');
    expect(await ingest.done).toMatchObject({ status: 0, stdout, stderr: '' });
  });
});
