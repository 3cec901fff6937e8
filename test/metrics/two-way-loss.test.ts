import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Fate, splitLoss } from '../../src/metrics/two-way-loss.js';

/** `fates` has a letter for each packet; `replies` is a list of sender's:reflector's numbers. */
function split(fates, replies, stateful = true) {
  const letters = { '-': Fate.unsent, a: Fate.answered, L: Fate.lost, t: Fate.uncounted };
  const pairs = replies.split(' ').filter(Boolean);
  const column = (side) => Uint32Array.from(pairs, (pair) => Number(pair.split(':')[side]));
  const numbering = { senderSequence: column(0), reflectorSequence: column(1) };
  const result = splitLoss(
    Uint8Array.from(fates, (letter) => letters[letter]),
    numbering,
    stateful,
  );
  return result && [result.forward, result.backward];
}

it.each([
  ['a lost request', 'aLa', '0:0 2:1', [1, 0]],
  ['a lost reply', 'aLa', '0:0 2:2', [0, 1]],
  ['a skipped packet', 'a-La', '0:0 3:2', [0, 1]],
  ['a count that began elsewhere', 'aLa', '0:700 2:701', [1, 0]],
  ['the same without its beginning', 'Laa', '1:700 2:701', null],
  ['a first packet that may have been overtaken', 'aLa', '0:1 2:2', null],
  ['loss at the tail', 'aaL', '0:0 1:1', null],
  ['the same with a trailer', 'aaLt', '0:0 1:1 3:3', [0, 1]],
  ['a lost trailer that may be the missing number', 'aLtt', '0:0 3:2', null],
  ['a lost trailer that cannot be', 'aLtt', '0:0 3:1', [1, 0]],
  ['a copy of a request', 'aaLa', '0:0 1:1 1:2 3:3', [1, 0]],
  ['a lost reply to a copy', 'aaaLa', '0:0 1:1 2:3 4:4', null],
  ['a restart', 'aaLaa', '0:0 1:1 3:0 4:1', null],
  ["a stranger's packets in the count", 'aaLa', '0:0 1:5 3:9', null],
  ['a reply after the timeout', 'aLa', '0:0 1:1 2:2', null],
  ['silence', 'LL', '', null],
])('judges %s', (_, fates, replies, expected) => {
  expect(split(fates, replies)).toEqual(expected);
});

it('splits nothing by numbers that may be copies of ours', () => {
  expect(split('aLa', '0:0 2:2', false)).toBeNull();
  expect(split('aa', '0:0 1:1', false)).toEqual([0, 0]);
});

it('gives the true split of a simulated path, or under reordering none', () => {
  const packet = fc.record({
    fate: fc.constantFrom('fine', 'fine', 'forward', 'backward'),
    lateBy: fc.nat(3),
  });
  fc.assert(
    fc.property(fc.array(packet, { maxLength: 40 }), fc.boolean(), (packets, reorders) => {
      const arrivals = packets
        .map(({ fate, lateBy }, number) => ({ fate, number, at: number + (reorders ? lateBy : 0) }))
        .filter(({ fate }) => fate !== 'forward')
        .sort((a, b) => a.at - b.at);
      const replies = [...arrivals, { fate: 'fine', number: packets.length }].flatMap(
        ({ fate, number }, count) => (fate === 'fine' ? [`${number}:${count}`] : []),
      );
      const fates = packets.map(({ fate }) => (fate === 'fine' ? 'a' : 'L')).join('');
      const result = split(`${fates}t`, replies.reverse().join(' '));
      const lost = (way) => packets.filter(({ fate }) => fate === way).length;
      if (result || !reorders) expect(result).toEqual([lost('forward'), lost('backward')]);
    }),
  );
});
