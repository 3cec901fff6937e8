import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RingMessage } from '../../src/ring/protocol/messages.js';

const name = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 4 });
const names = fc.array(name, { maxLength: 4 });
const count = fc.maxSafeNat();
const ns = fc.double({ noNaN: true, noDefaultInfinity: true });
const lengthNs = fc.double({ min: 0, max: 3e16, noNaN: true });
const flag = fc.boolean();
const record = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required) });

const round = record({
  id: ns,
  over: flag,
  late: flag,
  missed: count,
  visited: names,
  passedOver: names,
  dueInNs: ns,
});
const definition = record(
  {
    members: names,
    periodNs: ns,
    timeoutNs: ns,
    deviationNs: ns,
    partition: fc.constantFrom('wait', 'continue'),
    tasks: fc.array(record({ name, arguments: fc.string() }), { maxLength: 3 }),
  },
  { lender: name },
);
const sets = fc.array(record({ members: fc.array(name, { minLength: 1, maxLength: 3 }) }), {
  minLength: 1,
  maxLength: 8,
});
const answer = fc.constantFrom('granted', 'bound', 'stale');
const message = record(
  {
    ring: name,
    from: name,
    generation: count,
    ballot: count,
    settled: count,
    electorate: record({ ballot: count, step: count, sets }),
    roll: fc.string(),
    digest: fc.string(),
  },
  {
    poll: record({ sentNs: ns }),
    opinion: record({ sentNs: ns, free: flag, fresh: flag }),
    claim: record({ ballot: count, sentNs: ns, leaseNs: lengthNs, held: flag, round }),
    vote: record(
      { ballot: count, sentNs: ns, leaseNs: lengthNs, answer, fresh: flag },
      { loan: record({ id: ns, forNs: lengthNs }) },
    ),
    release: record(
      { ballot: count },
      { token: record({ to: name, ballot: count, round }, { definition }) },
    ),
    nudge: flag,
  },
);
const runs = { seed: 6, numRuns: 200 };

it('decodes each ring message to what was encoded', () => {
  fc.assert(
    fc.property(message, (value) => {
      expect(RingMessage.decode(RingMessage.encode(value))).toEqual(value);
    }),
    runs,
  );
});

it('gives a valid message or a protocol error for damaged bytes', () => {
  fc.assert(
    fc.property(message, fc.nat(), fc.integer({ min: 1, max: 255 }), (value, place, flip) => {
      const bytes = Buffer.from(RingMessage.encode(value));
      bytes[place % bytes.length] ^= flip;
      let decoded;
      try {
        decoded = RingMessage.decode(bytes);
      } catch (error) {
        expect(error.code).toBe('protocol');
        return;
      }
      expect(() => RingMessage.encode(decoded)).not.toThrow();
    }),
    runs,
  );
});
