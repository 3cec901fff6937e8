import { expect, test } from 'vitest';
import { parseChronyTracking, parseNtpPeers } from '../../src/clock/source.js';

const peers = (...rows) =>
  [
    '     remote           refid      st t when poll reach   delay   offset  jitter',
    '='.repeat(78),
    ' 192.0.2.9       .INIT.          16 u    -   64    0    0.000    0.000   0.000',
    ...rows,
    '',
  ].join('\n');

test.each([
  [
    ['*192.0.2.1       198.51.100.7     2 u    9   64  377    3.814   -1.399   0.160'],
    { reference: '192.0.2.1', stratum: 3, local: false, offsetNs: 1_399_000 },
  ],
  [
    ['*2001:db8:1234:5678::1', '                 .GPS.  1 u   12   64  377  8.565  +0.058  0.114'],
    { reference: '2001:db8:1234:5678::1', stratum: 2, offsetNs: -58_000 },
  ],
  [
    [
      '*127.127.28.0    .GPS.            0 l    2   16  377    0.000  -12.345   1.234',
      'oPPS(0)          .PPS.            0 l    3   16  377   0.0000   0.0012  0.0008',
    ],
    { reference: 'PPS', stratum: 1, local: false, offsetNs: -1200 },
  ],
  [
    ['*127.127.1.0     .LOCL.          10 l   14   64  377    0.000    0.000   0.000'],
    { local: true },
  ],
  [
    ['*SHM(0)          .\x1b[2J.          0 l   14   64  377    0.000    0.000   0.000'],
    { reference: '?[2J' },
  ],
  [[], { reference: null, offsetNs: null }],
])("ntpq's peers (%#)", (rows, source) => {
  expect(parseNtpPeers(peers(...rows))).toMatchObject({ daemon: 'ntpd', ...source });
});

test.each(['', '506 Cannot talk to daemon\n', 'ntpq: read: Connection refused\n', ',,,,,,,'])(
  '%j names no source',
  (output) => {
    expect([parseChronyTracking(output), parseNtpPeers(output)]).toEqual([null, null]);
  },
);
