import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaugeError } from '../../../src/errors.js';
import { replay } from '../../../src/protocols/exchange.js';
import { countArrivals } from '../../../src/protocols/iperf3/arrivals.js';
import {
  awaitStart,
  exchangeResults,
  expectState,
  greet,
  makeCookie,
  requestTest,
} from '../../../src/protocols/iperf3/control.js';
import { readServerReport, steadyPace } from '../../../src/protocols/iperf3/server-report.js';

const stream = {
  bytes: 3000,
  retransmits: -1,
  jitter: 1e-5,
  errors: 0,
  packets: 3,
  start_time: 0,
  end_time: 1,
};
const results = { cpu_util_total: 1.5, sender_has_retransmits: -1, streams: [stream] };
const request = { transport: 'udp', reverse: false, streams: 1, durationNs: 1.2e9, blockBytes: 99 };

function* conversation() {
  yield* greet(makeCookie(Buffer.alloc(18)));
  yield* requestTest(request);
  yield* awaitStart();
  yield* expectState('exchangeResults');
  return yield* exchangeResults(1);
}

function serverSays(value) {
  const json = Buffer.from(JSON.stringify(value));
  const head = Buffer.of(9, 10, 1, 2, 13, 0, 0, 0, 0);
  head.writeUInt32BE(json.length, 5);
  return Buffer.concat([head, json, Buffer.of(14)]);
}

describe('the control conversation', () => {
  it('sends a cookie and parameters without false flags, and ends with its last state', () => {
    const { result, written } = replay(conversation(), serverSays(results));
    expect(written.indexOf(0)).toBe(36);
    expect(JSON.parse(written.toString('utf8', 41, 41 + written.readUInt32BE(37)))).toEqual({
      udp: true,
      parallel: 1,
      time: 2,
      len: 99,
      pacing_timer: 1000,
      udp_counters_64bit: 1,
    });
    expect(written.at(-1)).toBe(16);
    expect(result.streams).toEqual([stream]);
  });

  it.each([
    ['ff', /busy/],
    ['09fe0000008e', /authentication/],
    ['09fe0000001b00000000', /limit on the rate/],
    ['09fe0000002500000000', /shorter --duration/],
    ['09fe000003e70000000d', /error 999 \(errno 13\)/],
    ['090a01020b', /was stopped/],
    ['5353482d', /Is this its port/],
    ['090a01020dffffffff', /4294967295 bytes/],
    ['090a01020d000000017b', /not JSON/],
  ])('names the cause of %s', (hex, message) => {
    expect(() => replay(conversation(), Buffer.from(hex, 'hex'))).toThrow(message);
  });

  it('refuses results for other streams, or with a negative count', () => {
    const read = (streams) => () => replay(conversation(), serverSays({ ...results, streams }));
    expect(read([stream, stream])).toThrow(/2 of 1 streams/);
    expect(read([{ ...stream, bytes: -1 }])).toThrow(/streams.0.bytes/);
  });

  it('gives valid results or an error of its own for any input', () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const damaged = edits.map((changes) => {
      const bytes = serverSays(results);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      return bytes;
    });
    const field = (object) => fc.tuple(fc.constantFrom(...Object.keys(object)), fc.jsonValue());
    const inputs = fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      damaged,
      fc.jsonValue().map(serverSays),
      field({ ...results, server_output_json: 0, server_output_text: 0 }).map(([key, value]) =>
        serverSays({ ...results, [key]: value }),
      ),
      field(stream).map(([key, value]) =>
        serverSays({ ...results, streams: [{ ...stream, [key]: value }] }),
      ),
    );
    fc.assert(
      fc.property(inputs, (input) => {
        let counts;
        try {
          const { result } = replay(conversation(), input);
          const late = readServerReport(result)?.late ?? null;
          counts = countArrivals(result.streams[0], late, { sent: 5, payloadBytes: 1000 });
        } catch (error) {
          expect(error).toBeInstanceOf(GaugeError);
          return;
        }
        expect([0, 1, 2, 3, 4, 5]).toContain(counts.received);
      }),
      { numRuns: 2000 },
    );
  });
});

/** Counts as an iperf3 server does. */
function count(arrivals, sent) {
  let [packets, errors, late] = [0, 0, 0];
  for (const number of arrivals) {
    if (number > packets) [errors, packets] = [errors + number - packets - 1, number];
    else [late, errors] = [late + 1, Math.max(0, errors - 1)];
  }
  const bytes = arrivals.length * 100;
  return countArrivals({ bytes, packets, errors }, late, { sent, payloadBytes: 100 });
}

describe("a receiving server's counters", () => {
  it.each([
    [[1], { received: 1, duplicates: 0, doubtful: 0 }],
    [[], { received: 0, duplicates: 0, doubtful: 0 }],
    [[1, 1, 2, 4, 5], { received: 4, duplicates: 1, doubtful: 0 }],
    [[1, 2, 4, 3, 5], { received: 5, duplicates: 0, doubtful: 1 }],
    [[1, 2, 4, 4, 5], { received: 5, duplicates: 0, doubtful: 1 }],
  ])('%j of 5', (arrivals, counts) => {
    expect(count(arrivals, 5)).toEqual(counts);
  });

  it('bound the truth by the doubtful packets', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 1, max: 12 })), (arrivals) => {
        const { received, duplicates, doubtful } = count(arrivals, 12);
        const truth = new Set(arrivals).size;
        expect(truth).toBeLessThanOrEqual(received);
        expect(truth).toBeGreaterThanOrEqual(received - doubtful);
        expect(received + duplicates).toBe(arrivals.length);
      }),
    );
  });

  it('give a pace from the intervals within the flow only', () => {
    const intervals = [70, 100, 102, 30].map((arrived, at) => ({
      start: at,
      end: at + 1,
      arrived,
    }));
    expect(steadyPace({ late: 0, intervals }, 3.2e9)).toEqual({ packets: 202, spanNs: 2e9 });
    expect(steadyPace({ late: 0, intervals }, 1.5e9)).toBeNull();
  });
});
