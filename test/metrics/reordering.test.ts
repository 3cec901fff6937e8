import { expect, test } from 'vitest';
import { reordering } from '../../src/metrics/reordering.js';
import { naiveSpread, orderTrace } from './traces.js';

test.for([
  ['7.1', [1, 2, 3, 5, 6, 7, 8, 4, 9, 10], [4]],
  ['7.2', [1, 2, 3, 4, 7, 5, 6, 8, 9, 10], [1, 2]],
  ['7.3', [1, 2, 3, 7, 8, 9, 10, 4, 5, 6, 11], [4, 5, 6]],
  ['7.4', [1, 2, 3, 6, 7, 4, 5, 8, 9, 10, 12, 13, 11, 14, 15, 16], [2, 3, 2]],
])('the example of RFC 4737 §%s', ([, order, extents]) => {
  expect(reordering(orderTrace(order.length + 1, order))).toEqual({
    count: extents.length,
    extent: naiveSpread(extents),
  });
});

test('neither loss nor a late copy is reordering', () => {
  expect(reordering(orderTrace(6, [0, 2, 5, 0, 2]))).toEqual({ count: 0, extent: null });
});

test('a long stream that arrives backwards', () => {
  const order = Array.from({ length: 200_000 }, (_, index) => 199_999 - index);
  expect(reordering(orderTrace(200_000, order))).toMatchObject({
    count: 199_999,
    extent: { min: 1, median: 100_000, max: 199_999 },
  });
});
