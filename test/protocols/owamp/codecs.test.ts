import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaugeError } from '../../../src/errors.js';
import { replay } from '../../../src/protocols/exchange.js';
import { openChannel as open } from '../../../src/protocols/owamp/channel.js';
import {
  question,
  readMessage,
  readSendLog,
  writeMessage,
  writeSendLog,
} from '../../../src/protocols/owamp/extension.js';
import {
  fetchSession,
  readFetchRequest,
  writeSessionData,
} from '../../../src/protocols/owamp/fetch.js';
import { PacketRecords } from '../../../src/protocols/owamp/packet-records.js';
import {
  readAnswer,
  readRequest,
  writeAnswer,
  writeRequest,
} from '../../../src/protocols/owamp/request.js';
import { greetClient, greetServer } from '../../../src/protocols/owamp/setup.js';
import { readStop, writeStop } from '../../../src/protocols/owamp/start-stop.js';

const near = 2_085_978_496n * 10n ** 9n; // The NTP era changes here.
const [u8, u16, u32] = [8, 16, 32].map((bits) => fc.integer({ min: 0, max: 2 ** bits - 1 }));
const record = (shape) => fc.record(shape, { noNullPrototype: true });
const sid = fc.uint8Array({ minLength: 16, maxLength: 16 }).map((bytes) => Buffer.from(bytes));
const ns = fc.integer({ min: 1, max: 1e15 });
const requests = fc.constantFrom(fc.ipV4(), fc.constantFrom('fd77::1', '::')).chain((address) =>
  record({
    serverSends: fc.boolean(),
    serverReceives: fc.boolean(),
    packets: fc.integer({ min: 1000, max: 2000 }),
    sender: record({ address, port: u16 }),
    receiver: record({ address, port: u16 }),
    sid,
    paddingBytes: u32,
    typeP: u32,
    timeout: ns,
    start: fc.bigInt(near - 10n ** 18n, near + 10n ** 18n),
    slots: fc.array(
      record({
        kind: fc.constantFrom('fixed', 'exponential'),
        wait: fc.bigInt(0n, 2n ** 64n - 1n),
      }),
    ),
  }),
);
const skips = fc
  .uniqueArray(fc.nat(99))
  .map((tens) =>
    tens.sort((a, b) => a - b).map((ten) => ({ first: 10 * ten, last: 10 * ten + (ten % 9) })),
  );
const records = fc
  .array(
    record({
      sequence: u32,
      sentNs: ns,
      receivedNs: fc.oneof(ns, fc.constant(NaN)),
      sendError: u16,
      receiveError: u16,
      ttl: u8,
    }),
  )
  .map((rows) => {
    const list = new PacketRecords(0);
    for (const row of rows) list.push(row);
    return list;
  });
const plain = (value) =>
  value.records
    ? {
        ...value,
        records: Array.from({ length: value.records.length }, (_, row) => value.records.at(row)),
      }
    : value;
function* afterFirstBlock(read) {
  return yield* read(yield { read: 16 });
}

const codecs = {
  'Request-Session': [
    requests,
    writeRequest,
    () => afterFirstBlock((first) => readRequest(open, first, { near, maxSlots: 1024 })),
  ],
  'Accept-Session': [record({ accept: u8, port: u16, sid }), writeAnswer, () => readAnswer(open)],
  'Stop-Sessions': [
    record({ accept: u8, accounts: fc.array(record({ sid, nextSequence: fc.nat(1000), skips })) }),
    writeStop,
    ({ accounts }) =>
      readStop(
        open,
        accounts.map(({ sid }) => ({ sid, packets: 1000 })),
      ),
  ],
  'session data': [
    record({
      request: requests,
      finished: fc.boolean(),
      nextSequence: fc.nat(1000),
      skips,
      records,
    }),
    writeSessionData,
    ({ request }) => fetchSession(open, request),
  ],
  'a question': [
    fc.oneof(
      record({ ask: fc.constant('tune'), shiftNs: ns, precise: fc.boolean() }),
      record({ ask: fc.constant('sent'), sid: sid.map((bytes) => bytes.toString('hex')) }),
    ),
    writeMessage,
    () => afterFirstBlock((first) => readMessage(open, first, question)),
  ],
  'a send log': [
    fc.array(fc.tuple(ns, fc.oneof(ns, fc.constant(NaN)), u8)).map((rows) => ({
      calledNs: Float64Array.from(rows, (row) => row[0]),
      sentNs: Float64Array.from(rows, (row) => row[1]),
      source: Uint8Array.from(rows, (row) => row[2]),
    })),
    writeSendLog,
    (log) => readSendLog(open, log.source.length),
  ],
};

function expectSurvival(exchange, bytes) {
  const before = process.memoryUsage().arrayBuffers;
  try {
    replay(exchange, bytes);
  } catch (error) {
    expect(error).toBeInstanceOf(GaugeError);
  }
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e6);
}
const noise = fc.uint8Array({ maxLength: 400, size: 'max' }).map((bytes) => Buffer.from(bytes));

describe.each(Object.entries(codecs))('%s', (_name, [values, write, read]) => {
  it('comes back as it was written, in whole blocks', () => {
    fc.assert(
      fc.property(values, (value) => {
        const { written } = replay(write(open, value));
        const { result, consumed } = replay(read(value), written);
        expect(plain(result)).toEqual(plain(value));
        expect([consumed, consumed % 16]).toEqual([written.length, 0]);
        expect(() => replay(read(value), written.subarray(0, -1))).toThrow(GaugeError);
      }),
    );
  });

  it('gives a result or a GaugeError for mutated and random bytes', () => {
    const edits = fc.array(fc.tuple(fc.oneof(fc.nat(40), fc.nat(600)), u8), { minLength: 1 });
    fc.assert(
      fc.property(values, edits, noise, (value, changes, random) => {
        const { written } = replay(write(open, value));
        for (const [at, byte] of changes) {
          written[at % written.length] = byte;
          expectSurvival(read(value), written);
        }
        expectSurvival(read(value), random);
      }),
    );
  });
});

it('survives random bytes in the set-up and in Fetch-Session', () => {
  fc.assert(
    fc.property(noise, (bytes) => {
      expectSurvival(greetServer({ modes: ['open'] }, Buffer.alloc), bytes);
      expectSurvival(
        greetClient({ modes: ['open'], runningSince: near, random: Buffer.alloc }),
        bytes,
      );
      expectSurvival(
        afterFirstBlock((first) => readFetchRequest(open, first)),
        bytes,
      );
    }),
  );
});
