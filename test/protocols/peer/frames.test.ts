import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { replay } from '../../../src/protocols/exchange.js';
import { encodeFrame, FrameDecoder, withLength } from '../../../src/protocols/peer/frames.js';
import { answerHello } from '../../../src/protocols/peer/hello.js';
import { bytes, defineMessage } from '../../../src/protocols/peer/message.js';

const hex = (encoded) => Buffer.from(encoded).toString('hex');

describe('a message', () => {
  const fields = { count: z.int().max(100), name: z.string(), list: z.array(z.int()) };
  const Old = defineMessage('sample', fields);

  it('has the bytes that the protobuf encoding prescribes', () => {
    // Field 1, varint, zigzag of -2; field 2, two bytes; field 3, packed zigzags of 1 and 150.
    expect(hex(Old.encode({ count: -2, name: 'hi', list: [1, 150] }))).toBe(
      '0803120268691a0302ac02',
    );
  });

  it('is read across versions that add fields', () => {
    const New = defineMessage('sample', { ...fields, extra: z.number().optional() });
    const value = { count: 0, name: '', list: [] };
    expect(Old.decode(New.encode({ ...value, extra: 1.5 }))).toEqual(value);
    expect(New.decode(Old.encode(value))).toEqual(value);
  });

  it('enforces its limits both ways', () => {
    expect(() => Old.encode({ count: 101, name: '', list: [] })).toThrow(/count/);
    expect(() => Old.decode(Buffer.from('08ca011200', 'hex'))).toThrow(/count/);
  });

  it('carries every kind of field unchanged', () => {
    const All = defineMessage('all', {
      whole: z.int(),
      big: z.bigint(),
      real: z.number().nullable(),
      word: z.enum(['a', 'b']),
      blob: bytes(64),
      rows: z.array(z.object({ on: z.boolean(), at: z.array(z.number()) })),
    });
    const real = fc.double({ noNaN: true, noDefaultInfinity: true });
    const values = fc.record({
      whole: fc.maxSafeInteger(),
      big: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      real: fc.option(real),
      word: fc.constantFrom('a', 'b'),
      blob: fc.uint8Array({ maxLength: 64 }),
      rows: fc.array(fc.record({ on: fc.boolean(), at: fc.array(real) })),
    });
    fc.assert(
      fc.property(values, (value) => {
        const back = All.decode(All.encode(value));
        expect({ ...back, blob: hex(back.blob) }).toEqual({ ...value, blob: hex(value.blob) });
      }),
    );
  });
});

describe('the frame decoder', () => {
  const frames = fc.array(
    fc.record({ kind: fc.nat(9), call: fc.nat(), name: fc.string({ maxLength: 30 }) }),
    { minLength: 1 },
  );

  it('gives the same frames however the stream is cut', () => {
    fc.assert(
      fc.property(frames, fc.integer({ min: 1, max: 50 }), (sent, step) => {
        const [stream, decoder, got] = [
          Buffer.concat(sent.map(encodeFrame)),
          new FrameDecoder(),
          [],
        ];
        for (let at = 0; at < stream.length; at += step)
          got.push(...decoder.push(stream.subarray(at, at + step)));
        expect(got).toEqual(sent);
      }),
    );
  });

  it('meets damage and noise with a protocol error and no other', () => {
    const damaged = fc.tuple(frames, fc.nat(), fc.nat(255)).map(([sent, at, byte]) => {
      const stream = Buffer.concat(sent.map(encodeFrame));
      stream[at % stream.length] = byte;
      return stream;
    });
    const codes = new Set();
    fc.assert(
      fc.property(fc.oneof(damaged, fc.uint8Array().map(withLength)), (stream) => {
        try {
          Array.from(new FrameDecoder().push(stream));
        } catch (error) {
          codes.add(error.code);
        }
      }),
      { numRuns: 2000 },
    );
    expect([...codes]).toEqual(['protocol']);
  });

  it('refuses a huge frame by its length alone', () => {
    expect(() => [...new FrameDecoder().push(Buffer.from('7fffffff', 'hex'))]).toThrow(
      /over the limit/,
    );
  });
});

describe('the hello', () => {
  const hello = (version, oldest) =>
    withLength(
      Buffer.from([
        0x0a,
        9,
        ...Buffer.from('pathgauge'),
        0x10,
        2 * version,
        0x18,
        2 * oldest,
        0x20,
        0,
      ]),
    );
  const answer = (input) =>
    replay(
      answerHello(() => undefined),
      input,
    ).result;

  it('meets a newer peer at the older version, if that still speaks it', () => {
    expect(answer(hello(7, 1)).version).toBe(1);
    expect(() => answer(hello(7, 5))).toThrow(/up to version 1.*needs 5.*Upgrade/);
  });

  it('names another protocol as such', () => {
    expect(() => answer(Buffer.from('GET / HTTP/1.1\r\n'))).toThrow(/does not speak/);
  });
});
