import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parsePassphrases } from '../../src/net/passphrases.js';

const entries = fc.uniqueArray(
  fc.tuple(
    fc.stringMatching(/^[\w.@é-]{1,20}$/),
    fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes)),
  ),
  { minLength: 1, selector: ([user]) => user },
);
const fileOf = (rows) =>
  Buffer.from(rows.map(([user, secret]) => `${user}\t${secret.toString('hex')}\n`).join(''));

it('reads back any users and passphrases', () => {
  fc.assert(
    fc.property(entries, (rows) => {
      expect([...parsePassphrases(fileOf(rows), 'f')]).toEqual(rows);
    }),
  );
});

it('gives usable entries or a usage error for a damaged file', () => {
  const damaged = fc.tuple(entries, fc.nat(), fc.uint8Array()).map(([rows, at, noise]) => {
    const file = fileOf(rows);
    return Buffer.concat([
      file.subarray(0, at % file.length),
      noise,
      file.subarray(at % file.length),
    ]);
  });
  fc.assert(
    fc.property(damaged, (bytes) => {
      let read;
      try {
        read = parsePassphrases(bytes, 'f');
      } catch (error) {
        expect(error.code).toBe('usage');
        return;
      }
      for (const [user, secret] of read) {
        expect(user).toMatch(/^[^\s\0]{1,80}$/u);
        expect(secret.length).toBeGreaterThan(0);
      }
    }),
  );
});
