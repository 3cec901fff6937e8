import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { gridftpFormat } from '../../../src/archive/ingest/gridftp.js';
import { pagedTable } from '../../../src/archive/query/table.js';
import { RECORD_TABLE } from '../../../src/archive/query/tables.js';
import { csvFormat } from '../../../src/outputs/csv.js';
import { recordSchema } from '../../../src/record/schema.js';
import { entryPoint, start } from '../../cli/child.js';
import { all, opened, scratch } from '../storage/support.js';
import { lineOf, transfers } from './transfer-log.js';

const { parse } = gridftpFormat;
const read = (changes?) => parse(lineOf(changes));
const server = { name: 'dtn.example.org', address: null };
const peer = { name: '192.0.2.7', address: '192.0.2.7' };

describe('a line of a transfer log', () => {
  it('gives a valid record without the user, the file or the task', () => {
    const record = read({ TASKID: 'secret-task', retrans: '3,0,4,1' });
    expect(recordSchema.parse(record)).toEqual(record);
    expect(record).toMatchObject({
      test: 'gridftp',
      status: 'ok',
      start: '2026-03-01T14:00:00.500000Z',
      end: '2026-03-01T14:00:10.500000Z',
      throughput: { sendBps: 1e9, receiveBps: 1e9, wireBps: null },
      transfer: { bytes: 1.25e9, streams: 4, stripes: 1, bufferBytes: null, retransmits: 8 },
    });
    expect(JSON.stringify(record)).not.toContain('secret');
  });

  it.each([
    ['RETR', server, peer, 'source'],
    ['ERET', server, peer, 'source'],
    ['STOR', peer, server, 'destination'],
    ['ESTO', peer, server, 'destination'],
  ])('follows the data of %s', (TYPE, source, destination, loggedBy) => {
    expect(read({ TYPE })).toMatchObject({ source, destination, transfer: { loggedBy } });
  });

  it.each([
    ['[2001:DB8:0:0:1::A]', '2001:db8::1:0:0:a'],
    ['[::FFFF:192.0.2.7]', '192.0.2.7'],
    ['1[192.0.2.7]', '192.0.2.7'],
    ['[0.0.0.0,192.0.2.7,192.0.2.7]', '192.0.2.7'],
  ])('reads DEST=%s', (DEST, name) => {
    expect(read({ DEST }).destination).toEqual({ name, address: name });
    expect(read({ DEST }).warnings).toBeUndefined();
  });

  it.each([',', ', '])('warns of a rate that several hosts share', (comma) => {
    expect(read({ DEST: `[192.0.2.7${comma}192.0.2.8]` })).toMatchObject({
      destination: peer,
      warnings: [{ code: 'striped' }],
      transfer: { otherPeers: ['192.0.2.8'] },
    });
  });

  it('reads microseconds that lack their leading zeros', () => {
    const record = read({
      START: '20260301140000.2102',
      DATE: '20260301140000.12102',
      NBYTES: 1e6,
    });
    expect(record.start).toBe('2026-03-01T14:00:00.002102Z');
    expect(record.throughput.receiveBps).toBe(8e8);
  });

  it('gives no rate without bytes, time or success, and no count that is unknown', () => {
    expect(read({ NBYTES: 0 }).throughput.receiveBps).toBeNull();
    expect(read({ DATE: '20260301140000.500000' }).throughput.receiveBps).toBeNull();
    expect(read({ CODE: 426 })).toMatchObject({ status: 'failed' });
    expect(read({ CODE: 426 }).throughput).toBeUndefined();
    expect(read({ retrans: '-1,-1' }).transfer.retransmits).toBeNull();
    expect(read({ TYPE: 'STOR', retrans: '0,0' }).transfer.retransmits).toBeNull();
  });

  it.each([
    [{ TYPE: 'MLSD' }, 'directory listing'],
    [{ DEST: '[0.0.0.0]' }, 'unknown peer'],
    [{ DEST: '[0::0]' }, 'unknown peer'],
    [{ 'NL.EVNT': 'FTP_OTHER' }, 'other event'],
  ])('passes over %o', (changes, why) => {
    expect(read(changes)).toBe(why);
  });

  it.each([
    [{ START: '20260230140000.0' }, /^START is/],
    [{ DATE: '20260301135959.0' }, /before START/],
    [{ NBYTES: -5 }, /^NBYTES is "-5"/],
    [{ NBYTES: null }, /^NBYTES is missing/],
    [{ DEST: '[192.0.2.777]' }, /^DEST has/],
    [{ TYPE: 'MOVE' }, /^TYPE is/],
    [{ CODE: 22, TASKID: null }, /^CODE is/],
    [{ 'NL.EVNT': null }, /^Expected [^/]*$/],
    [{ FILE: `/cut${lineOf({ START: '20260301140009.0' })}` }, /run together/],
  ])('refuses %o', (changes, message) => {
    expect(() => read(changes)).toThrow(message);
  });

  it('is not misled by names that look like pairs', () => {
    const words = ['NBYTES=1', 'TYPE=STOR', 'HOST=x', 'START=1', 'DATE=2', 'DEST=[::1]', 'a,', '='];
    const name = (...more) =>
      fc.array(fc.constantFrom(...words, 'CODE=500', ...more)).map((list) => list.join(' '));
    fc.assert(
      fc.property(name('TASKID=x', 'retrans=9'), name(), (FILE, TASKID) => {
        expect({ ...read({ FILE, TASKID }), id: '' }).toEqual({ ...read(), id: '' });
      }),
    );
  });

  it('has one id however much of its end was written, and whatever comes before it', () => {
    const line = lineOf({ retrans: '1,2' });
    const forms = [`[7] Sun Mar  1 14:00:10 2026 :: Transfer stats: ${line}`, `\0\0${line}`];
    for (let end = line.indexOf(' TASKID'); end < line.length; end++) {
      forms.push(line.slice(0, end).trim());
    }
    expect(new Set(forms.map((form) => parse(form).id))).toEqual(new Set([parse(line).id]));
    expect(read({ FILE: '/data/other' }).id).not.toBe(read().id);
  });

  it('shows in the table and in CSV', () => {
    expect(pagedTable(RECORD_TABLE)([read()]).join('')).toMatch(
      /dtn.example.org +192.0.2.7 +gridftp +ok +1(\.0+)? Gbit\/s +1.25 GB, 4 streams/,
    );
    const [names, cells] = csvFormat
      .record(read(), true)
      .split('\n')
      .map((line) => line.split(','));
    expect(cells[names.indexOf('transfer.bytes')]).toBe('1250000000');
  });
});

describe('ingest --format gridftp', () => {
  const ingest = (data, ...words) =>
    start([entryPoint, 'ingest', '--data', data, '--format', 'gridftp', ...words]);

  it('reads plain and compressed logs, and names a bad line', async () => {
    const folder = scratch();
    const [log, old] = [join(folder, 'log'), join(folder, 'log.1.gz')];
    const lines = [lineOf({ FILE: '/caf\xe9' }), 'secret', lineOf({ TYPE: 'LIST' })];
    writeFileSync(log, `${lines.join('\r\n')}\r\n${transfers(1)}`, 'latin1');
    writeFileSync(old, gzipSync(transfers(1, 2)));
    expect(await ingest(folder, old, log).done).toMatchObject({
      status: 1,
      stdout:
        '3 records stored, 1 already there, 1 line rejected; passed over 1 directory listing\n',
      stderr: `error: ${log}, line 2: Expected KEY=value pairs with NL.EVNT=FTP_INFO.\n`,
    });
  });

  it('follows a log until it is told to end', async () => {
    const folder = scratch();
    const archive = await opened({ data: folder });
    const log = join(folder, 'log');
    writeFileSync(log, '');
    const { child, done } = ingest(folder, '--follow', '--json', log);
    try {
      for (const size of [1, 2]) {
        appendFileSync(log, transfers(size));
        await vi.waitFor(async () => expect(await all(archive.records())).toHaveLength(size), 30e3);
      }
    } finally {
      child.kill('SIGTERM');
    }
    const stdout = '{"stored":2,"duplicates":0,"rejected":0,"passedOver":{}}\n';
    expect(await done).toMatchObject({ status: 0, stdout, stderr: '' });
  });
});

it('tells transfers apart by a key that comes last, after the code', () => {
  const common =
    'NL.EVNT=FTP_INFO START=20260301140000.000000 DATE=20260301140010.000000 HOST=dtn ' +
    'NBYTES=1250000000 STREAMS=4 TYPE=RETR CODE=226';
  const [one, other] = [7, 8].map((n) => gridftpFormat.parse(`${common} DEST=[192.0.2.${n}]`));
  expect(one.throughput.receiveBps).toBe(1e9);
  expect(one.id).not.toBe(other.id);
});
