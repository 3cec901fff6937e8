import { expect, it } from 'vitest';
import { interleave, summarize, worst } from '../../scripts/bench/rounds.js';
import { targets, verdict } from '../../scripts/bench/table.js';

it.each([
  [1, 20, targets.fractionOfPeer(20), 'met'],
  [1.1, 20, targets.fractionOfPeer(20), 'MISSED'],
  [-5, 20, targets.fractionOfPeer(20), 'MISSED'],
  [1, undefined, targets.fractionOfPeer(20), 'not judged'],
  [null, 0, targets.atMost(0), 'MISSED'],
  [98, 100, targets.withinPercent(1), 'MISSED'],
  [7, 10, targets.within(2), 'MISSED'],
])('judges %s against a peer with %s', (ours, value, target, expected) => {
  expect(verdict({ ours, peer: { name: 'peer', value }, target })).toBe(expected);
});

it('rotates the contenders that are present', async () => {
  let turn = 0;
  const results = await interleave(2, { a: () => turn++, absent: false, b: () => turn++ });
  expect(results).toEqual({ a: [0, 3], absent: [], b: [1, 2] });
});

it('never makes a figure out of a missing one', () => {
  expect(summarize([10, 2, 1, 3])).toEqual({ median: 2.5, p95: 10, p99: 10 });
  expect(() => summarize([1, undefined])).toThrow('no figure');
  expect(worst([0, null], (value) => value)).toBeNull();
});
