import { defineConfig } from 'vitest/config';

const packageTests = 'test/package/**/*.test.ts';
// Given to the workers alone, so that the sanitizers do not slow down vitest's own compiler.
const preload = process.env.PATHGAUGE_TEST_PRELOAD;

// The package tests compile the addon afresh, so they run apart: `vitest --mode package`.
export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'package' ? packageTests : 'test/**/*.test.ts'],
    exclude: mode === 'package' ? [] : [packageTests],
    setupFiles: ['test/setup.ts'],
    env: preload ? { LD_PRELOAD: preload } : {},
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Real packets on a shared machine: a stall of seconds can fail a sound test. Retries are shown.
    retry: process.env.CI && mode !== 'package' ? 2 : 0,
    pool: 'forks',
    // More workers than cores, since most tests wait on sockets.
    maxWorkers: 4,
  },
}));
