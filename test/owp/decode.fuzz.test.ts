import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaugeError } from '../../src/errors.js';
import { decodeOwp } from '../../src/owp/session.js';
import { recordOf } from '../../src/owp/to-record.js';
import { recordSchema } from '../../src/record/schema.js';
import { printed } from './printed.js';
import { asVersion2, bytesOf, sessions } from './sessions.js';

const timeout = 60_000 + 100 * fc.readConfigureGlobal().numRuns;
const place = fc.oneof(fc.nat(52), fc.nat(200), fc.nat());
const word = fc.oneof(
  fc.constantFrom(0, 1, 2, 131, 2 ** 25, 2 ** 31, 2 ** 32 - 1),
  fc.nat(300),
  fc.nat(2 ** 32 - 1),
);
const edit = fc.oneof(
  fc.tuple(place, fc.nat(255)).map(
    ([at, value]) =>
      (bytes) =>
        (bytes[at % bytes.length] = value),
  ),
  fc.tuple(place, word).map(
    ([at, value]) =>
      (bytes) =>
        bytes.writeUInt32BE(value, (at % (bytes.length - 3)) & ~3),
  ),
);
const spoilt = fc
  .tuple(sessions, fc.nat(4), fc.array(edit, { minLength: 1, maxLength: 3 }), fc.nat(20_000))
  .map(([session, age, edits, length]) => {
    const old = age === 0 && !session.reflected && session.skips.length === 0;
    const bytes = old ? asVersion2(bytesOf(session)) : bytesOf(session);
    for (const apply of edits) apply(bytes);
    return bytes.subarray(0, length || undefined);
  });
const noise = fc
  .tuple(
    fc.constantFrom('', 'OwA\0', 'OwA\0\0\0\0\x03'),
    fc.uint8Array({ maxLength: 400, size: 'max' }),
  )
  .map(([start, rest]) => Buffer.concat([Buffer.from(start), rest]));

describe('the reader of .owp files', { timeout }, () => {
  it('refuses a spoilt file by name, or gives a session that can be printed and recorded', () => {
    let accepted = 0;
    fc.assert(
      fc.property(fc.oneof({ weight: 9, arbitrary: spoilt }, noise), (bytes) => {
        let session;
        try {
          session = decodeOwp(bytes);
        } catch (error) {
          expect(error).toBeInstanceOf(GaugeError);
          expect(error.code).toMatch(/^(empty|foreign|unsupported|truncated|damaged|limit)$/);
          return;
        }
        accepted++;
        expect(session.records.columns.ttl.length * 24).toBeLessThanOrEqual(bytes.length);
        recordSchema.parse(recordOf(session).record);
        // A summary walks the schedule to its end, which takes seconds for the longest.
        const flags = session.request.packets < 1000 ? ['-R', '-Uv', '-MN50'] : ['-R'];
        for (const each of flags) expect(printed(session, [each])).not.toMatch(/NaN|undefined|Inf/);
      }),
    );
    expect(accepted).toBeGreaterThan(0);
  });

  it('gives back every session that was written', () => {
    const rowsOf = (records) =>
      Array.from({ length: records?.length ?? 0 }, (_, row) => records.at(row))
        // The reply to a lost packet has no send time.
        .map((each) =>
          JSON.stringify(each.sequence === 0 && Number.isNaN(each.receivedNs) ? 'lost' : each),
        );
    fc.assert(
      fc.property(sessions, (session) => {
        const read = decodeOwp(bytesOf(session));
        const { request, finished, skips } = session;
        expect(read).toMatchObject({ finished, skips });
        expect({ ...read.request, serverSends: false }).toEqual(request);
        expect(rowsOf(read.records).sort()).toEqual(rowsOf(session.records).sort());
        expect(rowsOf(read.reflected).sort()).toEqual(rowsOf(session.reflected).sort());
      }),
    );
  });
});
