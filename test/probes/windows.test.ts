import { expect, it } from 'vitest';
import { measureWindows } from '../../src/probes/windows.js';

const SECOND = 1_000_000_000n;

/** Time that jumps to the next deadline whenever nothing else is left to do. */
function simulatedTime() {
  const sleepers = [];
  const time = {
    ns: 0n,
    now: () => time.ns,
    sleepUntil: (deadline) =>
      new Promise((wake) => {
        sleepers.push({ deadline, wake });
        setImmediate(() => {
          const next = sleepers.sort((x, y) => Number(x.deadline - y.deadline)).shift();
          if (next.deadline > time.ns) time.ns = next.deadline;
          next.wake();
        });
      }),
  };
  return time;
}

async function runWindows(count, onWindow) {
  const time = simulatedTime();
  const windows = [];
  let launched = 0;
  const measure = async (window) => {
    launched++;
    await time.sleepUntil(window.start + 3n * SECOND);
    return [window];
  };
  for await (const window of measureWindows(1e9, measure, new AbortController(), time)) {
    expect(window.fromNs).toBe(windows.at(-1)?.toNs ?? 0n);
    windows.push(window);
    onWindow({ window, time, done: windows.length, pending: launched - windows.length });
    if (windows.length === count) break;
  }
  return windows;
}

it('gives the 3,600 results of an hour as they happen, with few pending', async () => {
  const windows = await runWindows(3600, ({ window, time, pending }) => {
    expect(time.ns - window.start).toBe(3n * SECOND);
    expect(pending).toBeLessThanOrEqual(7);
  });
  expect(windows.at(-1).toNs).toBe(3600n * SECOND);
});

it('covers a suspension with one missed window, and goes on', async () => {
  const windows = await runWindows(30, ({ time, done }) => {
    if (done === 5) time.ns += 600n * SECOND;
  });
  const missed = windows.filter((window) => window.missed);
  expect(missed).toHaveLength(1);
  expect(missed[0].toNs - missed[0].fromNs).toBeGreaterThan(590n * SECOND);
  expect(windows.at(-1).missed).toBe(false);
});
