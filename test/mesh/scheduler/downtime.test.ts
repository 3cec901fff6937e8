import { expect, it } from 'vitest';
import { recordSchema } from '../../../src/record/schema.js';
import { HOUR, simulate } from './simulation.js';

const old = {
  often: { test: 'delay', every: '10m' },
  next: { test: 'delay', after: 'often' },
  noon: { test: 'delay', cron: '0 12 * * *' },
  night: { test: 'delay', cron: '30 1 * * *' },
  stream: { test: 'delay', report: '1m' },
  changed: { test: 'delay', every: '1h' },
};

async function restart(tasks, downMs) {
  const before = await simulate(old);
  const downtime = { sinceMs: before.time.wallMs(), jobs: new Set(before.scheduler.marks()) };
  const start = new Date(downtime.sinceMs + downMs).toISOString();
  const { scheduler, skips } = await simulate(tasks, { start });
  scheduler.recordDowntime(downtime);
  return skips;
}

it('leaves one record for each job that missed something, and none for new ones', async () => {
  const added = { fresh: old.often, follower: old.next, changed: old.often };
  const skips = await restart({ ...old, ...added }, 3 * HOUR);
  expect(skips.map(({ task, skipped }) => [task, skipped?.runs]).sort()).toEqual([
    ['next', 18],
    ['night', 1],
    ['often', 18],
    ['stream', undefined],
  ]);
  for (const record of skips) {
    expect(recordSchema.parse(record).error.message).toMatch(/the agent was not running/);
  }
  const { start, end } = skips.find(({ task }) => task === 'stream');
  expect(Date.parse(end) - Date.parse(start)).toBe(3 * HOUR);
});

it('leaves none if the clock was set back meanwhile', async () => {
  expect(await restart(old, -HOUR)).toEqual([]);
});
