import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Ledger } from '../../../src/protocols/owamp/ledger.js';

const [GAP, TIMEOUT] = [1000, 500];
const DELAYS = {
  once: [10],
  twice: [10, 20],
  lost: [],
  skipped: [],
  late: [TIMEOUT + 1],
  early: [-TIMEOUT - 1],
};
const RECORDS = { once: [10], twice: [10, 20], lost: [NaN], skipped: [], late: [NaN], early: [] };
const fates = fc.array(fc.constantFrom(...Object.keys(DELAYS)), {
  minLength: 1,
  maxLength: 60,
  size: 'max',
});
const moment = (elapsedNs) => ({ elapsedNs, receiveError: 1, clockStepped: false });

function play(list, senderNs = 0) {
  const offsetsNs = Float64Array.from(list, (_, sequence) => sequence * GAP);
  const ledger = new Ledger({ timeout: TIMEOUT }, offsetsNs, { senderNs, receiverNs: 0 });
  list.forEach((fate, sequence) => {
    for (const delay of DELAYS[fate]) {
      const due = sequence * GAP;
      ledger.add({
        sequence,
        sentNs: due + senderNs,
        receivedNs: due + delay,
        sendError: 1,
        receiveError: 1,
        ttl: 9,
      });
    }
  });
  const skips = list.flatMap((fate, at) => (fate === 'skipped' ? [{ first: at, last: at }] : []));
  return { ledger, account: { nextSequence: list.length, skips } };
}

function delaysOf({ records }, count) {
  const delays = Array.from({ length: count }, () => []);
  for (let row = 0; row < records.length; row++) {
    const { sequence, receivedNs } = records.at(row);
    delays[sequence].push(receivedNs - sequence * GAP);
  }
  return delays;
}

it("records each packet's fate, whatever the known offset of the sender's clock", () => {
  fc.assert(
    fc.property(fates, fc.integer(), (list, senderNs) => {
      const { ledger, account } = play(list, senderNs);
      const data = ledger.close(account, moment(Infinity), true);
      expect(delaysOf(data, list.length)).toEqual(list.map((fate) => RECORDS[fate]));
      expect(data).toMatchObject(account);
    }),
  );
});

it('discards what was sent within the timeout of an early stop (RFC 4656 §3.8)', () => {
  fc.assert(
    fc.property(fates, fc.nat(), (list, pick) => {
      const kept = pick % list.length;
      const { ledger, account } = play(list);
      const data = ledger.close(account, moment(kept * GAP + TIMEOUT - 1), true);
      expect(data.nextSequence).toBe(kept);
      expect(delaysOf(data, kept)).toEqual(list.slice(0, kept).map((fate) => RECORDS[fate]));
    }),
  );
});

it('keeps bounded records under a flood of copies, and counts the rest', () => {
  const { ledger, account } = play(['once', 'once']);
  for (let copy = 0; copy < 1000; copy++) ledger.add({ sequence: 0, sentNs: 0, receivedNs: 10 });
  const { records } = ledger.close(account, moment(Infinity), true);
  expect(records.length).toBeLessThan(10);
  expect(records.length + ledger.extraCopies).toBe(1002);
});
