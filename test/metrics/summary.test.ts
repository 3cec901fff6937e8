import fc from 'fast-check';
import { expect, test } from 'vitest';
import { summarize } from '../../src/metrics/summary.js';
import { recordSchema } from '../../src/record/schema.js';
import { delayTrace, naiveNs, naiveSpread, orderTrace, traceOf } from './traces.js';

const all = (value) => ({ min: value, median: value, p95: value, p99: value, max: value });

test.for([
  ['a swap is no loss', 5, [0, 1, 3, 2, 4], { lost: 0, reordered: 1, duplicates: 0 }],
  ['a copy never cancels a loss', 5, [0, 1, 3, 3, 4], { lost: 1, duplicates: 1, reordered: 0 }],
  ['loss at the end counts', 10, [0], { sent: 10, received: 1, lost: 9 }],
  [
    'a stray number overtakes nothing',
    2,
    [2 ** 32 - 1, 0, 1],
    { received: 2, reordered: 0, duplicates: 0 },
  ],
])('%s', ([, count, order, packets]) => {
  expect(summarize(orderTrace(count, order)).packets).toMatchObject(packets);
});

test('total loss has null delays', () => {
  expect(summarize(orderTrace(10, []))).toMatchObject({
    packets: { sent: 10, lost: 10 },
    delayNs: null,
    delayWithLossNs: all(null),
    ipdvNs: null,
    queueingNs: null,
    delayHistogram: null,
    delaySketch: null,
    hopCount: null,
    lossBursts: { count: 1, length: all(10) },
  });
});

test.for([
  [null, null],
  [2, 2],
  [9, 3],
])('%s socket drops explain %s of 3 losses', ([socketDrops, dropped]) => {
  expect(summarize(orderTrace(4, [0], { socketDrops })).packets.droppedByHost).toBe(dropped);
});

test('delays do not come from histogram bins', () => {
  expect(summarize(delayTrace([1.6e6, 1.7e6, 1.8e6])).delayNs).toMatchObject({
    min: 1.6e6,
    median: 1.7e6,
    max: 1.8e6,
  });
});

test.for([3600e9, -3600e9])(
  'a constant path has no variation with a clock %d ns ahead',
  (offsetNs) => {
    expect(summarize(delayTrace(Array(50).fill(5e6 + offsetNs)))).toMatchObject({
      delayNs: all(5e6 + offsetNs),
      ipdvNs: all(0),
      queueingNs: all(0),
    });
  },
);

test('the loss periods of RFC 3357 §5.4.3', () => {
  expect(summarize(orderTrace(10, [0, 2, 3, 5, 7])).lossBursts).toEqual({
    count: 4,
    length: naiveSpread([1, 1, 1, 2]),
  });
});

test('an unsent packet is not lost, and does not end a burst', () => {
  expect(
    summarize(
      traceOf(
        [0, 1, NaN, 3, 4],
        [
          [0, 5],
          [2, 7],
          [4, 9],
        ],
      ),
    ),
  ).toMatchObject({
    packets: { scheduled: 5, sent: 4, received: 2, lost: 2, duplicates: 0 },
    lossBursts: { count: 1, length: all(2) },
  });
});

test('the medians of RFC 7679 §5.2', () => {
  const withOneLost = (ms) =>
    traceOf(
      [...ms, 0].map(() => 0),
      ms.map((delay, packet) => [packet, delay * 1e6]),
    );
  expect(summarize(withOneLost([100, 110, 90, 500])).delayWithLossNs.median).toBe(110e6);
  expect(summarize(withOneLost([100, 110, 90])).delayWithLossNs).toMatchObject({
    min: 90e6,
    median: 105e6,
    max: null,
  });
});

function naiveSummary({ sentNs, scheduledNs, calledNs, sentTtl }, arrivals) {
  const sent = [...sentNs.keys()].filter((packet) => !Number.isNaN(sentNs[packet]));
  const copies = arrivals.filter(([packet]) => sent.includes(packet));
  const firsts = copies.filter(
    ([packet], index) => copies.findIndex(([other]) => other === packet) === index,
  );
  const delayOf = new Map(firsts.map(([packet, ns]) => [packet, ns - sentNs[packet]]));
  const delays = [...delayOf.values()];
  const extents = firsts
    .map(([packet], index) => index - firsts.findIndex(([other]) => other >= packet))
    .filter((extent) => extent > 0);
  const bursts = sent
    .map((packet) => (delayOf.has(packet) ? ' ' : 'x'))
    .join('')
    .match(/x+/g);
  const hops = copies
    .filter(([, , ttl]) => ttl > 0 && ttl <= sentTtl)
    .map(([, , ttl]) => sentTtl - ttl);
  const known = (values) => values.filter((ns) => !Number.isNaN(ns));
  return {
    packets: {
      scheduled: sentNs.length,
      sent: sent.length,
      received: firsts.length,
      lost: sent.length - firsts.length,
      duplicates: copies.length - firsts.length,
      reordered: extents.length,
      droppedByHost: null,
    },
    delayNs: naiveNs(delays),
    delayWithLossNs: naiveNs(sent.map((packet) => delayOf.get(packet) ?? Infinity)),
    ipdvNs: naiveNs(known(sent.map((packet) => delayOf.get(packet) - delayOf.get(packet - 1)))),
    queueingNs: naiveNs(delays.map((ns) => ns - Math.min(...delays))),
    sendErrorNs: naiveNs(known(sent.map((packet) => calledNs[packet] - scheduledNs[packet]))),
    lossBursts: bursts && {
      count: bursts.length,
      length: naiveSpread(bursts.map((run) => run.length)),
    },
    reorderingExtent: naiveSpread(extents),
    hopCount:
      hops.length === 0
        ? null
        : {
            min: Math.min(...hops),
            max: Math.max(...hops),
            changes: hops.slice(1).filter((count, index) => count !== hops[index]).length,
          },
  };
}

test('agrees with the definitions, and survives JSON and the schema', () => {
  const time = fc.integer({ min: -1000, max: 1000 });
  const maybe = fc.option(time, { nil: NaN });
  const rows = fc.array(fc.tuple(maybe, time, maybe), { maxLength: 80, size: 'max' });
  const arrival = fc.tuple(fc.nat(85), time, fc.constantFrom(0, 60, 61, 64, 65));
  const schema = recordSchema.partial();
  fc.assert(
    fc.property(rows, fc.array(arrival, { maxLength: 200, size: 'max' }), (packets, arrivals) => {
      const column = (index) => Float64Array.from(packets, (row) => row[index]);
      const trace = traceOf(column(0), arrivals, {
        scheduledNs: column(1),
        calledNs: column(2),
        sentTtl: 64,
      });
      const before = structuredClone(trace);
      const summary = summarize(trace);
      const { delayHistogram, delaySketch, ...figures } = summary;
      expect(delaySketch === null).toBe(figures.delayNs === null);
      expect(figures).toEqual(naiveSummary(trace, arrivals));
      expect(delayHistogram?.counts.reduce((a, b) => a + b, delayHistogram.above) ?? 0).toBe(
        figures.packets.received,
      );
      expect(schema.parse(JSON.parse(JSON.stringify(summary)))).toEqual(summary);
      expect(trace).toEqual(before);
    }),
    { seed: 7679, numRuns: 120 },
  );
});
