// Usage: node scripts/bench/run.js [--quick] [--rounds N] [NAME…]
//
// Each file in benchmarks/ exports a `title`, optionally the `peers` that it compares with, and
// `run({ lab, quick, rounds, has })`, which gives the rows that table.js describes.
// Exit status: 0 no target was missed, 1 one was or a benchmark failed, 2 wrong call.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, release } from 'node:os';
import { basename } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { lacking, onPath, withLab } from '../../test/lab/index.js';
import { formatTable, verdict } from './table.js';

const folder = new URL('benchmarks/', import.meta.url);
const known = readdirSync(folder).map((file) => basename(file, '.js'));

function parseRounds(text) {
  if (!/^[1-9]\d?$/.test(text)) throw new InvalidArgumentError('Give a number from 1 to 99.');
  return Number(text);
}

async function runBenchmark(name, { quick = false, rounds = quick ? 1 : 5 }) {
  const { title, peers = [], run } = await import(new URL(`${name}.js`, folder));
  console.log(`\n${name}: ${title}`);
  for (const reason of peers.map(lacking).filter(Boolean)) console.log(`Peer absent: ${reason}`);
  try {
    const rows = await withLab((lab) => run({ lab, quick, rounds, has: onPath }));
    console.log(formatTable(rows));
    return rows.every((row) => verdict(row) !== 'MISSED');
  } catch (error) {
    console.log(`FAILED: ${error.message}`);
    return false;
  }
}

const program = new Command('bench')
  .argument('[name...]', `the benchmarks to run: ${known.join(', ')}`)
  .option('--quick', 'one short round, to see that the benchmarks work')
  .option('--rounds <count>', 'rounds of each benchmark (default: 5)', parseRounds)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse();

const unknown = program.args.find((name) => !known.includes(name));
if (unknown) program.error(`There is no benchmark ${unknown}. Choose from ${known.join(', ')}.`);
const obstacle = lacking('lab');
if (obstacle) {
  console.error(`The benchmarks cannot run: ${obstacle}.`);
  process.exit(1);
}

console.log(
  `${availableParallelism()} × ${cpus()[0]?.model}, Linux ${release()}, Node ${process.version}, ` +
    `load ${loadavg()[0].toFixed(2)}`,
);
if (program.opts().quick) console.log('A quick run: too few packets to quote its figures.');
for (const name of program.args.length > 0 ? program.args : known) {
  if (!(await runBenchmark(name, program.opts()))) process.exitCode = 1;
}
