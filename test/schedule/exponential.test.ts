import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ExponentialDeviates } from '../../src/schedule/exponential.js';

const vectors = new URL('../../../shared/reference/exponential-deviates.csv', import.meta.url);

test("gives owamp's deviates and sums, bit for bit", ({ skip }) => {
  skip(!existsSync(vectors), 'the reference data is absent');
  const rows = readFileSync(vectors, 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));
  expect(rows.length).toBeGreaterThan(0);
  for (const sid of new Set(rows.map(([id]) => id))) {
    const deviates = new ExponentialDeviates(Buffer.from(sid, 'hex'));
    let [drawn, last, sum] = [0, 0, 0];
    for (const [, n, deviate, total] of rows.filter(([id]) => id === sid)) {
      for (; drawn < Number(n); drawn++) sum += last = deviates.next();
      expect([last, sum]).toEqual([parseInt(deviate, 16), parseInt(total, 16)]);
    }
  }
});

test('generators that take turns do not disturb each other', () => {
  const [alone, shared, other] = [1, 1, 2].map(
    (byte) => new ExponentialDeviates(Buffer.alloc(16, byte)),
  );
  const expected = Array.from({ length: 3000 }, () => alone.next());
  const actual = expected.map(() => {
    other.next();
    other.next();
    return shared.next();
  });
  expect(actual).toEqual(expected);
});
