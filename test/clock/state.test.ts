import { expect, test } from 'vitest';
import { interpretClock } from '../../src/clock/state.js';
import { falseClock } from '../lab/false-clock.js';
import { evaluate } from './child.js';

const [PLL, PPSTIME, INS, DEL, UNSYNC] = [0x1, 0x4, 0x10, 0x20, 0x40];
const [PPSSIGNAL, PPSJITTER, CLOCKERR, NANO] = [0x100, 0x200, 0x1000, 0x2000];
const UNSET = 16e6;
const PPS = PLL | NANO | PPSTIME;

const reading = (status, esterrorUs, maxerrorUs, rest = {}) => ({
  state: status & UNSYNC ? 5 : 0,
  status,
  estimatedErrorNs: esterrorUs * 1000,
  maximumErrorNs: maxerrorUs * 1000,
  offsetNs: 0,
  ppsJitterNs: 0,
  frequencyPpm: 0,
  taiOffsetSeconds: 37,
  ...rest,
});

test.each([
  ['chrony', reading(0, 12, 8341), 12_000],
  ['chrony without rtcsync', reading(UNSYNC, 12, 8341), 12_000],
  ['chrony on PPS, below a microsecond', reading(0, 0, 1507), 1000],
  ['ntpd', reading(PLL | NANO, 210, 40_123, { offsetNs: 9000 }), 210_000],
  ['ntpd, still slewing', reading(PLL | NANO, 210, 40_123, { offsetNs: -3e7 }), 3e7],
  ['ntpd with kernel PPS', reading(PPS | PPSSIGNAL, 0, 2000, { ppsJitterNs: 1800 }), 1800],
  ['ntpd whose pulse is lost', reading(PPS, 1, 91_015), 91_015_000],
  ['ntpd whose pulse jitters', reading(PPS | PPSSIGNAL | PPSJITTER, 1, 2015), 2_015_000],
  ['a daemon that died hours ago', reading(0, 12, 7_200_341), 7_200_341_000],
  ['a daemon that gives only a bound', reading(0, UNSET, 4321), 4_321_000],
  ['phc2sys', reading(0, UNSET, 0), null],
  ['phc2sys a second later', reading(NANO, UNSET, 500), null],
  ['phc2sys after systemd-timesyncd', reading(NANO, 0, 500), null],
  ['systemd-timesyncd', reading(PLL | NANO, 0, 0, { offsetNs: 40_000 }), null],
  ['systemd-timesyncd between polls', reading(PLL | NANO, 0, 512_000), null],
])('synchronized: %s', (_name, kernel, errorNs) => {
  expect(interpretClock(kernel)).toMatchObject({ synchronized: true, errorNs });
});

test.each([
  ['no daemon', reading(UNSYNC, UNSET, UNSET)],
  ['ntpd starting', reading(PLL | UNSYNC, 16, 516)],
  ['a daemon silent for nine hours', reading(UNSYNC, 12, UNSET)],
  ['systemd-timesyncd with the flag set', reading(UNSYNC, 0, 0)],
  ['a hardware fault', reading(CLOCKERR, 12, 8341)],
  ['adjtimex forbidden', null],
])('not synchronized: %s', (_name, kernel) => {
  expect(interpretClock(kernel)).toMatchObject({ synchronized: false, errorNs: null });
});

test.each([
  [INS, 1, 'insert'],
  [DEL, 2, 'delete'],
  [INS | UNSYNC, 5, 'insert'],
  [INS, 3, 'in-progress'],
  [INS, 4, 'none'],
])('status %i in state %i: leap %s', (status, state, leap) => {
  expect(interpretClock(reading(status, 12, 8341, { state })).leap).toBe(leap);
});

test.concurrent.for([
  { name: 'microseconds under chrony', status: 0, offset: 0, errorNs: 12_000 },
  { name: 'an offset in microseconds', status: PLL, offset: -70_000, errorNs: 70_000_000 },
  { name: 'an offset in nanoseconds', status: PLL | NANO, offset: -70_000, errorNs: 70_000 },
])('the addon reads $name', async ({ status, offset, errorNs }, { expect }) => {
  const state = await evaluate(
    `import { readClockState } from './dist/clock/state.js';
     console.log(JSON.stringify(readClockState()));`,
    falseClock({ kernel: { state: 0, status, offset, esterror: 12, maxerror: 98_341 } }),
  );
  expect(state).toMatchObject({ synchronized: true, errorNs, maxErrorNs: 98_341_000 });
});
