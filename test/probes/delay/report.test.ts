import { expect, it } from 'vitest';
import { reportDelay } from '../../../src/probes/delay/report.js';
import { sampleRecord } from '../../outputs/sample.js';

const report = (changes) => reportDelay(sampleRecord(changes));
const packets = (changes) => ({ ...sampleRecord().packets, ...changes });

it('shows the path and its figures, and no trouble that was not there', () => {
  expect(report().split('\n')).toEqual([
    'ams (10.77.0.1) → fra (10.77.0.2)  2026-12-21 14:55:48 UTC',
    '  packets  1,000 sent, 10 lost (1%), 0 duplicates, 2 reordered',
    '  delay    min 5.07 ms  median 5.17 ms  p95 5.38 ms  p99 5.51 ms  max 5.87 ms',
    '  timing   stamps: send kernel, receive kernel; clock error ±12 µs',
  ]);
});

it.each([
  [{ clock: { synchronized: false, errorNs: null } }, /^ {2}delay .*clocks not synchronized/m],
  [{ clock: { synchronized: true, errorNs: 1, stepped: true } }, /^ {2}delay .*clock stepped/m],
  [
    { packets: packets({ received: 0, lost: 1000 }), delayNs: null },
    /\(100%\)[^]*no packet arrived/,
  ],
  [{ packets: packets({ scheduled: 1003 }) }, /skipped +3 of 1,003/],
  [{ packets: packets({ droppedByHost: 7 }) }, /host drops +7 of the lost/],
  [{ lossBursts: { count: 2, length: { max: 9 } } }, /2 bursts, the longest of 9 packets/],
  [{ hopCount: { min: 3, max: 5, changes: 1 } }, /3 to 5, 1 change$/m],
  [
    { parameters: { dscp: 46 }, marking: { dscp: { 0: 90, 46: 900 }, ecn: {} } },
    /46 \(ef\) re-marked: 90 arrived as 0$/m,
  ],
  [
    { parameters: { dscp: 46 }, marking: { dscp: { 46: 990 }, ecn: { 3: 4 } } },
    /kept; 4 packets marked as congested/,
  ],
  [{ source: { name: 'a\nb\x1b', address: null } }, /^a\\nb\\u001b →/],
])('reports %j', (changes, line) => expect(report(changes)).toMatch(line));

it('never shows a test that did not run as loss', () => {
  expect(report({ status: 'failed', packets: undefined })).toMatch(/\(failed\)\n {2}not measured$/);
});
