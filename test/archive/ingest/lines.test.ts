import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { linesOf } from '../../../src/archive/ingest/lines.js';
import { parseRecord } from '../../../src/archive/ingest/parse.js';
import { delayRecord } from '../rollup/records.js';

async function read(bytes, size, maxBytes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  const lines = [];
  for await (const some of linesOf(Readable.from(chunks), maxBytes)) lines.push(...some);
  return lines;
}

it('reads the same lines in every encoding, however they are cut', async () => {
  const encode = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(text, 'utf16le'),
    (text) => Buffer.from(text, 'utf16le').swap16(),
  );
  const [mark, end] = [fc.constantFrom('', '\ufeff'), fc.constantFrom('\n', '\r\n', '\r')];
  await fc.assert(
    fc.asyncProperty(encode, mark, end, fc.nat(9), async (bytesOf, bom, eol, size) => {
      expect(await read(bytesOf(bom + ['{Zürich 😀}', ' ', '{Ċ}'].join(eol)), size + 1)).toEqual([
        { number: 1, text: '{Zürich 😀}' },
        { number: 3, text: '{Ċ}' },
      ]);
    }),
  );
});

it('goes on after a line that is too long or in a code page', async () => {
  expect(await read(Buffer.from('123456789\nZürich\n12345678\n', 'latin1'), 4, 8)).toEqual([
    { number: 1, fault: expect.stringMatching(/longer than 8 bytes/) },
    { number: 2, fault: expect.stringMatching(/UTF-8/) },
    { number: 3, text: '12345678' },
  ]);
});

const changed = (body) => JSON.stringify(delayRecord([1, 2, 3], body));

it.each(['2026-03-01T12:00:00.5+00:00', '2026-03-01T17:30:00.5+0530', '2026-03-01 12:00:00.5Z'])(
  'stores %s in UTC',
  (start) => {
    expect(parseRecord(changed({ start })).start).toBe('2026-03-01T12:00:00.500000Z');
  },
);

it.each([
  ['[', /each line.*jq/],
  ['{"format":1', /not JSON/],
  [changed({ status: 'fine' }), /^status: /],
  [changed({ start: '2026-03-01 12:00' }), /^start: .*zone/],
  [changed({ delayNs: { min: 9, median: 2, p95: 3, p99: 3, max: 3 } }), /must not fall/],
  [changed().replace('"lost":0', '"lost":1'), /3 sent are not 3 received and 1 lost/],
  [changed({ deep: 0 }).replace('"deep":0', `"deep":${'['.repeat(40)}${']'.repeat(40)}`), /nest/],
  ['{"resolution":"5m"}', /rollup/],
])('names the fault of bad line %#', (line, cause) => {
  expect(() => parseRecord(line)).toThrow(cause);
});
