import { defineConfig } from 'vitest/config';

const packageTests = 'test/package/**/*.test.ts';
// These leave no timers, stubs or sockets behind, so one process can run many of their files.
const pureTests = 'test/{metrics,options,protocols,schedule,units}/**/*.test.ts';
// Given to the workers alone, so that the sanitizers do not slow down vitest's own compiler.
const preload = process.env.PATHGAUGE_TEST_PRELOAD;

const common = {
  setupFiles: ['test/setup.ts'],
  testTimeout: 60_000,
  hookTimeout: 60_000,
  pool: 'forks',
  // More workers than cores, since most tests wait on sockets.
  maxWorkers: 4,
};

const local = {
  ...common,
  env: {
    ...(preload && { LD_PRELOAD: preload }),
    // With extra authorities, Node parses all its certificates at each start. No test needs them.
    NODE_EXTRA_CA_CERTS: '',
  },
  // Real packets on a shared machine: a stall of seconds can fail a sound test. Retries are shown.
  retry: process.env.CI ? 2 : 0,
};

const projects = [
  { ...local, name: 'main', include: ['test/**/*.test.ts'], exclude: [packageTests, pureTests] },
  { ...local, name: 'pure', include: [pureTests], isolate: false },
];

// The package tests compile the addon afresh, so they run apart: `vitest --mode package`.
export default defineConfig(({ mode }) => ({
  test:
    mode === 'package'
      ? { ...common, include: [packageTests] }
      : { projects: projects.map((test) => ({ test })) },
}));
