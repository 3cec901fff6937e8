import { expect, it, onTestFinished, vi } from 'vitest';
import { Names } from '../../../src/mesh/agent/names.js';

it('follows a name through its arrival, a move and an outage, beside one that hangs', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  let answer;
  const resolve = (name) =>
    name === 'slow'
      ? new Promise(() => undefined)
      : answer
        ? Promise.resolve(answer)
        : Promise.reject(new Error('no such name'));
  const [log, changed] = [{ info: vi.fn(), warn: vi.fn() }, vi.fn()];
  const names = new Names(log, changed, resolve);
  const after = async (seconds, next) => {
    answer = next;
    await vi.advanceTimersByTimeAsync(seconds * 1000);
    return [names.addressesOf('c'), names.movesOf('c')];
  };
  void names.follow(new Set(['slow', 'c', '2001:DB8::0:1']));
  expect(names.addressesOf('2001:DB8::0:1')).toEqual(['2001:db8::1']);
  expect(await after(100)).toEqual([[], 0]);
  expect(names.errorOf('c')).toBe('no such name');
  expect(log.warn).toHaveBeenCalledTimes(1);
  expect(await after(10, ['192.0.2.1'])).toEqual([['192.0.2.1'], 1]);
  expect(await after(10, ['192.0.2.2', '192.0.2.1'])).toEqual([['192.0.2.1', '192.0.2.2'], 1]);
  expect(await after(10, ['192.0.2.3'])).toEqual([['192.0.2.3'], 2]);
  expect(await after(300)).toEqual([['192.0.2.3'], 2]);
  expect(await after(600)).toEqual([[], 2]);
  expect(changed).toHaveBeenCalledTimes(4);
  names.close();
  expect(vi.getTimerCount()).toBe(0);
});
