import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { compile, falseClock, needs } from './index.js';

async function run(program, args, clock) {
  const env = { ...process.env, ...falseClock(clock) };
  return JSON.parse((await promisify(execFile)(program, args, { env })).stdout);
}

const readClocks = (clock) => run(compile(new URL('read-clocks.cc', import.meta.url)), [], clock);

describe.runIf(needs('c++')).concurrent('a false clock', { timeout: 60_000 }, () => {
  it.each([
    ['an offset', { offsetNs: -3600e9 }, -3600],
    ['drift', { driftPpm: 100, startNs: (Date.now() - 1e10) * 1e6 }, 1000],
    ['a step that is due', { step: { afterMs: 0, byNs: 600e9 } }, 600],
    ['a step that is not', { step: { afterMs: 1e7, byNs: 600e9 } }, 0],
  ])('shows %s in every reading and every kernel stamp', async (_, clock, seconds) => {
    const { before, after, readings } = await readClocks(clock);
    expect(Object.keys(readings)).toHaveLength(7);
    for (const [name, reading] of Object.entries(readings)) {
      // The margin is for time(), in whole seconds, and for the drift since this file was loaded.
      expect(reading - seconds, name).toBeGreaterThan(before - (name === 'time' ? 1.01 : 0.01));
      expect(reading - seconds, name).toBeLessThan(after + 0.1);
    }
  });

  it('gives the chosen kernel state', async () => {
    const kernel = { state: 1, status: 0x11, maxerror: 900, esterror: 12, offset: -7, tai: 37 };
    expect((await readClocks({ kernel })).kernel).toEqual(Array(3).fill(kernel));
  });

  it('works under Node', async () => {
    const before = Date.now();
    const reading = await run(process.execPath, ['-p', 'String(Date.now())'], { offsetNs: 3600e9 });
    expect(reading - 3600e3).toBeGreaterThanOrEqual(before);
    expect(reading - 3600e3).toBeLessThanOrEqual(Date.now());
  });
});
