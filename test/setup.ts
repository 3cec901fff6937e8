import fc from 'fast-check';

function integerFromEnv(name, fallback, min) {
  const text = process.env[name];
  if (!text) return fallback;
  const value = Number(text);
  if (!Number.isSafeInteger(value) || value < min) {
    throw new Error(`${name} must be a whole number of at least ${min}, not "${text}".`);
  }
  return value;
}

// A fixed seed makes every run the same. To search further: FC_SEED=7 FC_RUNS=10000 npm test
fc.configureGlobal({
  seed: integerFromEnv('FC_SEED', 4656, -(2 ** 31)),
  numRuns: integerFromEnv('FC_RUNS', 100, 1),
});
