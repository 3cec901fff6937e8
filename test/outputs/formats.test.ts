import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { csvFormat, csvLine } from '../../src/outputs/csv.js';
import { jsonFormat } from '../../src/outputs/json.js';
import { packetRows } from '../../src/outputs/packet-rows.js';
import { printable } from '../../src/outputs/printable.js';
import { formatPercent, histogramBars } from '../../src/outputs/text-parts.js';
import { textFormat } from '../../src/outputs/text.js';
import { sampleRecord, sampleTrace } from './sample.js';

function readCsv(text) {
  const [header, ...rows] = text
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  return rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])));
}

describe('CSV', () => {
  it('has the same columns for a failed record, and leaves its figures empty', () => {
    const error = { code: 'refused', owner: 'peer', message: 'No.' };
    const failed = sampleRecord({
      status: 'failed',
      error,
      packets: undefined,
      delayNs: undefined,
    });
    const rows = readCsv(csvFormat.record(sampleRecord(), true) + csvFormat.record(failed, false));
    expect(rows).toMatchObject([
      { 'packets.lost': '10', 'delayNs.median': '5174000', 'error.code': '' },
      { 'packets.lost': '', 'delayNs.median': '', 'error.code': 'refused' },
    ]);
  });

  it('disarms formulas and keeps negative numbers', () => {
    expect(csvLine(['=1+1', '-2', -2, ' @a', '\t+1', 'a,"b"\nc', 'a;=1', null])).toBe(
      `'=1+1,'-2,-2,' @a,\\u0009+1,"a,""b""\\nc","a;'=1",\n`,
    );
  });
});

describe('packet rows', () => {
  const trace = sampleTrace(5, [0, 3, 1, 3]);
  trace.sentNs[4] = NaN;
  const render = (format) => [...format.packets(sampleRecord(), true, packetRows(trace))].join('');

  it('marks every fate, in each format', () => {
    const fates = ['0 received', '1 received', '2 lost', '3 received', '3 duplicate', '4 unsent'];
    const json = render(jsonFormat)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    for (const rows of [json, readCsv(render(csvFormat))]) {
      expect(rows.map((row) => `${row.sequence} ${row.status}`)).toEqual(fates);
    }
    expect(
      render(textFormat)
        .replace(/ +/g, ' ')
        .match(/(?<=^ )\d \w+/gm),
    ).toEqual(fates);
  });

  it('keeps every nanosecond across a full second', () => {
    const [first, second, lost] = packetRows(trace);
    expect(first.sent).toBe('2026-01-01T00:00:00.999000001Z');
    expect(second).toMatchObject({
      received: '2026-01-01T00:00:01.000005001Z',
      delayNs: 5000,
      arrival: 2,
      ttl: 254,
    });
    expect(lost).toMatchObject({ received: null, delayNs: null });
  });

  it('shows a receiver whose clock is behind', () => {
    const behind = sampleTrace(1, [0]);
    behind.arrivals.receivedNs[0] = -60e9;
    expect([...packetRows(behind)]).toMatchObject([
      { received: '2025-12-31T23:59:00.999000001Z', delayNs: -60e9 },
    ]);
  });
});

describe('text', () => {
  it.each([
    [0, 10, '0%'],
    [1, 3, '33.3%'],
    [1, 1e6, '0.0001%'],
    [1, 1e9, '<0.0001%'],
    [999_999, 1e6, '>99.9%'],
    [10, 10, '100%'],
  ])('gives %d of %d as %s', (part, whole, text) => expect(formatPercent(part, whole)).toBe(text));

  it('draws every packet of a histogram in a few rows', () => {
    fc.assert(
      fc.property(
        fc.array(fc.nat(5), { minLength: 1, maxLength: 100, size: 'max' }),
        fc.nat(3),
        (counts, above) => {
          const rows = histogramBars({ fromNs: 5e6, widthNs: 1000, counts, above })
            .split('\n')
            .slice(1);
          const drawn = rows.reduce((sum, row) => sum + Number(row.split(' ').at(-1)), 0);
          expect(drawn).toBe(counts.reduce((sum, count) => sum + count, above));
          expect(rows.length).toBeLessThanOrEqual(9);
        },
      ),
    );
  });

  it('escapes control characters without changing what JSON means', () => {
    const text = 'a\x1b[2J\x9b\x7f\r\u202eµ';
    expect(printable(text)).toBe('a\\u001b[2J\\u009b\\u007f\\u000d\\u202eµ');
    expect(JSON.parse(printable(JSON.stringify(text)))).toBe(text);
  });
});
