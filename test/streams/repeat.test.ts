import { afterEach, expect, it, vi } from 'vitest';
import { repeat } from '../../src/streams/repeat.js';

afterEach(() => vi.useRealTimers());

it('runs long intervals from one timer, which ends with the last of them', () => {
  vi.useFakeTimers();
  const [slow, slower] = [vi.fn(), vi.fn()];
  const stops = [repeat(2000, slow), repeat(4000, slower)];
  expect(vi.getTimerCount()).toBe(1);
  vi.advanceTimersByTime(8000);
  stops[0]();
  vi.advanceTimersByTime(4000);
  expect([slow.mock.calls.length, slower.mock.calls.length]).toEqual([4, 3]);
  stops[1]();
  expect(vi.getTimerCount()).toBe(0);
});
