import { afterEach, expect, it, vi } from 'vitest';
import { needs } from './index.js';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

it('skips with a reason, but in CI not for what Debian supplies', () => {
  const printed = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  expect(needs('sh')).toBe(true);
  vi.stubEnv('PATH', '/nonexistent');
  vi.stubEnv('CI', '');
  expect(needs('tcpdump')).toBe(false);
  expect(printed).toHaveBeenCalledWith(expect.stringContaining('tcpdump is not on PATH'));
  vi.stubEnv('CI', 'true');
  expect(needs('owampd')).toBe(false);
  expect(() => needs('tcpdump')).toThrow('apt-get install tcpdump');
  expect(() => needs('lab')).toThrow('CI may not skip');
});
