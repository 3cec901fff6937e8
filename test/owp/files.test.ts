import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, it } from 'vitest';
import { fixed, general, scientific } from '../../src/compat/printf.js';
import { stats } from '../../src/index.js';
import { decodeOwp } from '../../src/owp/session.js';
import { entryPoint, jsonLines, start } from '../cli/child.js';
import { printed } from './printed.js';
import { bytesOf, plain } from './sessions.js';

const directory = mkdtempSync(join(tmpdir(), 'pathgauge-owp-'));
afterAll(() => rmSync(directory, { recursive: true }));

let files = 0;
function fileOf(bytes) {
  const path = join(directory, `${files++}.owp`);
  writeFileSync(path, bytes);
  return path;
}

function withWord(at, value) {
  const bytes = bytesOf(plain());
  bytes.writeUInt32BE(value, at);
  return bytes;
}

const good = bytesOf(plain());
const run = (...words) => start([entryPoint, ...words]).done;

describe('a file that cannot be used', () => {
  it.each([
    ['empty', /is empty/, ''],
    ['foreign', /not an \.owp file/, 'SUMMARY\t3.00\n'],
    ['foreign', /gunzip/, gzipSync(good)],
    ['unsupported', /version 0/, withWord(4, 0)],
    ['unsupported', /version 4/, withWord(4, 4)],
    ['truncated', /4294967295 records/, withWord(20, 2 ** 32 - 1)],
    ['truncated', /4294967295 skipped ranges/, withWord(16, 2 ** 32 - 1)],
    ['limit', /4294967295 slots/, withWord(44, 2 ** 32 - 1)],
    ['limit', /4294967295 packets/, withWord(48, 2 ** 32 - 1)],
    ['damaged', /counts 9 records, but it holds 10/, withWord(20, 9)],
    ['damaged', /packet number 99 /, withWord(184, 99)],
    ['damaged', /packet 3 is both lost and received/, withWord(184, 3)],
    [
      'damaged',
      /reply to packet 0 has no time/,
      bytesOf(plain({ twoWay: true })).fill(0, 225, 233),
    ],
    ['damaged', /record 1 has no valid error estimate/, withWord(188, 0)],
  ])('is %s: %s', async (code, cause, bytes) => {
    const path = fileOf(bytes);
    const error = await stats(path).catch((thrown) => thrown);
    expect(error).toMatchObject({ code, message: expect.stringMatching(cause) });
    expect(error.message).toContain(`${path}: `);
  });

  it('is truncated wherever it is cut', () => {
    for (let length = 1; length < good.length; length++) {
      expect(() => decodeOwp(good.subarray(0, length))).toThrow(/truncated/);
    }
  });

  it('is too large, missing, a directory or endless', async () => {
    const large = fileOf(good);
    truncateSync(large, 2 ** 30 + 1);
    await expect(stats(large)).rejects.toThrow(/limit of 1 GiB/);
    await expect(stats(join(directory, 'none'))).rejects.toThrow(/none: .*no such file/);
    await expect(stats(directory)).rejects.toThrow(/is a directory/);
    await expect(stats('/dev/zero')).rejects.toThrow(/not an \.owp file/);
  });
});

describe('a session that ends early', () => {
  it('does not count the packets that a header merely claims', async () => {
    let rows;
    const onPackets = (_, trace) => (rows = trace.sentNs.length);
    const record = await stats(fileOf(withWord(48, 2 ** 25)), { onPackets });
    expect(record).toMatchObject({ status: 'partial', error: { code: 'stopped-early' } });
    expect(record.packets).toMatchObject({ scheduled: 2 ** 25, sent: 10, lost: 1 });
    expect(rows).toBeLessThan(100_000);
  });

  it('is read up to the last whole record while it is being written', async () => {
    const bytes = bytesOf(plain({ finished: false })).fill(0, 12, 32);
    const record = await stats(fileOf(bytes.subarray(0, 184 + 3 * 25 + 7)));
    expect(record).toMatchObject({ status: 'partial', error: { code: 'unfinished' } });
    expect(record.packets).toMatchObject({ scheduled: 10, sent: 3, received: 3, lost: 0 });
    expect(record.id).not.toBe((await stats(fileOf(bytes))).id);
  });
});

it('gives the round trips of a two-way file, without the time at the reflector', async () => {
  const record = await stats(fileOf(bytesOf(plain({ twoWay: true }))));
  expect(record).toMatchObject({
    test: 'rtt',
    status: 'ok',
    packets: { sent: 10, lost: 1, droppedByHost: null },
    roundTripNs: { min: 5e6, max: 5e6 },
    forward: { lost: 1, delayNs: { median: 1e6 }, marking: null },
    backward: { lost: 0, delayNs: { median: 4e6 }, marking: null },
  });
});

describe.concurrent('the commands', () => {
  it('stats reads on after a bad file', async () => {
    const bad = fileOf(good.subarray(0, 300));
    const { status, stdout, stderr } = await run('stats', bad, fileOf(good), '--json');
    expect(status).toBe(1);
    expect(stderr).toContain(`error: ${bad}: The file is truncated`);
    expect(jsonLines(stdout)).toMatchObject([{ packets: { lost: 1 }, delayNs: { median: 1e6 } }]);
  });

  it('stats prints a report, or packets under one heading', async () => {
    const file = fileOf(good);
    expect((await run('stats', file)).stdout).toMatch(/10\.77\.0\.1.*10\.77\.0\.2/);
    const { stdout } = await run('stats', file, file, '--packets', '--format', 'csv');
    expect(stdout.trimEnd().split('\n')).toHaveLength(21);
  });

  it('owstats reads on after a bad file', async () => {
    const bad = fileOf('');
    const { status, stdout, stderr } = await run('owstats', bad, '-MU', fileOf(good));
    expect({ status, stderr }).toEqual({
      status: 1,
      stderr: `error: ${bad}: The file is empty.\n`,
    });
    expect(stdout).toContain('\nLOST\t1\n');
  });

  it.each(['-b0', '-bx', '-a101', '-a5,', '-nx', '-N-1', '-vU'])('refuses %s', (word) => {
    expect(() => printed(plain(), [word])).toThrow(`${word.slice(0, 2)} takes`);
  });
});

it('rounds a tie to the even digit, as printf(3) does', () => {
  expect(
    [fixed(0.5, 0), fixed(1.5, 0), fixed(12.25, 1), fixed(0.15, 1), fixed(0.45, 1)].join(),
  ).toBe('0,2,12.2,0.1,0.5');
  expect([general(1.125, 3), general(-1005, 3), general(999.5, 3), general(1e-5)].join()).toBe(
    '1.12,-1e+03,1e+03,1e-05',
  );
  expect(scientific(0)).toBe('0.000000e+00');
});
