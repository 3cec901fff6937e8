import { compile } from './compile.js';

const kernelFields = ['state', 'status', 'maxerror', 'esterror', 'offset', 'tai'];

/**
 * The environment variables that give a process, and its children, a false wall clock:
 *
 *     false = true + offsetNs + driftPpm * (true - start) / 1e6 + (step.byNs once it is due)
 *
 * `start` is `startNs` (Unix time) if given, else the moment when the process starts.
 * `kernel` replaces fields of what adjtimex reports, in adjtimex's own units.
 */
export function falseClock({ offsetNs = 0, driftPpm = 0, step, startNs, kernel = {} } = {}) {
  const library = compile(new URL('false-clock.cc', import.meta.url), ['-shared', '-fPIC', '-ldl']);
  const env = {
    LD_PRELOAD: [process.env.LD_PRELOAD, library].filter(Boolean).join(':'),
    FALSE_CLOCK_OFFSET_NS: whole(offsetNs),
    FALSE_CLOCK_DRIFT_PPB: whole(driftPpm * 1000),
  };
  if (startNs !== undefined) env.FALSE_CLOCK_START_NS = whole(startNs);
  if (step) {
    env.FALSE_CLOCK_STEP_AFTER_NS = whole(step.afterMs * 1e6);
    env.FALSE_CLOCK_STEP_BY_NS = whole(step.byNs);
  }
  for (const [field, value] of Object.entries(kernel)) {
    if (!kernelFields.includes(field)) throw new Error(`A false clock has no kernel.${field}`);
    if (value !== undefined) env[`FALSE_CLOCK_${field.toUpperCase()}`] = whole(value);
  }
  return env;
}

function whole(value) {
  return String(typeof value === 'bigint' ? value : BigInt(Math.round(value)));
}
