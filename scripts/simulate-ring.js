// Runs the ring's simulator on the built protocol. A failing seed replays with --from and --trace.
import { parseArgs } from 'node:util';
import { RingMachine } from '../dist/ring/protocol/machine.js';
import { DRIFT } from '../dist/ring/protocol/timing.js';
import { simulate } from '../test/ring/simulator/scenario.js';

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '1000' },
    from: { type: 'string', default: '1' },
    trace: { type: 'boolean', default: false },
    'without-majority': { type: 'boolean', default: false },
  },
});

function countOf(option) {
  if (/^[1-9]\d{0,8}$/.test(values[option])) return Number(values[option]);
  console.error(`--${option} takes a whole number from 1 to 999999999, not "${values[option]}".`);
  process.exit(2);
}

const [seeds, from] = [countOf('seeds'), countOf('from')];
const majorityOf = values['without-majority'] ? () => 1 : undefined;
const trace = values.trace ? console.log : undefined;
const total = { failures: 0, turns: 0, messages: 0, regenerations: 0, largest: 0 };
for (let seed = from; seed < from + seeds; seed++) {
  const { failure, cluster } = simulate({ RingMachine, DRIFT, majorityOf }, seed, trace);
  total.turns += cluster.world.turns.length;
  total.messages += cluster.network.sent;
  total.regenerations += cluster.reports('regenerated').length;
  total.largest = Math.max(total.largest, cluster.plans[0].members.length);
  if (!failure) continue;
  total.failures++;
  console.log(`seed ${seed}: ${failure}`);
}
const { user, system } = process.cpuUsage();
console.log(
  `${seeds} seeds from ${from}: ${total.failures} failed. ${total.turns} turns, ` +
    `${total.regenerations} regenerations, ${total.messages} messages, ` +
    `rings of up to ${total.largest}, ${((user + system) / 1e6).toFixed(1)} s of CPU.`,
);
process.exitCode = total.failures > 0 ? 1 : 0;
