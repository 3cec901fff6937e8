import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { targets } from '../table.js';

export const title = 'raw packets of a 600-packet report over a jittery link, against .owp';

const COUNT = 600;
const faults = {
  lose: { every: 47 },
  duplicate: { every: 101 },
  reorder: { every: 59 },

  ttl: { from: COUNT, by: 2 },
};

const built = (path) => JSON.stringify(new URL(`../../../dist/${path}`, import.meta.url).href);

/** Measures, and prints the size of the packets and whether every stamp came back. */
const client = (target, options) => `
  import { isDeepStrictEqual } from 'node:util';
  import { delay } from ${built('index.js')};
  import { decodePackets, encodePackets } from ${built('archive/packet-codec.js')};
  function onPackets(record, trace) {
    const bytes = encodePackets(trace);
    const back = decodePackets(bytes);
    const exact = ['origin', 'sentNs', 'arrivals'].every((key) => isDeepStrictEqual(back[key], trace[key]));
    console.log(JSON.stringify({ bytes: bytes.length, exact }));
  }
  await delay(${JSON.stringify(target)}, { ...${JSON.stringify(options)}, onPackets });
`;

async function measure({ a, b }, schedule, interval) {
  const save = join(a.directory, schedule);
  const options = { schedule, interval, count: COUNT, direction: 'to', save };
  const argv = [process.execPath, '--input-type=module', '-e', client(b.address, options)];
  const { code, stdout, stderr } = await a.run(argv, { timeoutMs: 120_000 });
  if (code !== 0) throw new Error(`The ${schedule} test gave status ${code}\n${stderr}`);
  const { bytes, exact } = JSON.parse(stdout);
  const owpBytes = statSync(join(save, readdirSync(save)[0])).size;
  const perPacket = (total) => Math.ceil((100 * total) / COUNT) / 100;
  return [
    {
      figure: `${schedule}, bytes a packet`,
      unit: 'count',
      ours: perPacket(bytes),
      peer: { name: '.owp', value: perPacket(owpBytes) },
      target: targets.atMost(8),
    },
    {
      figure: `${schedule}, reports changed by storage`,
      unit: 'count',
      ours: Number(!exact),
      target: targets.atMost(0),
    },
  ];
}

export async function run({ lab, quick }) {
  const pair = await lab.faultyPair({ delayMs: 40, holdMs: 300, forward: faults });
  await pair.b.serve();
  const interval = quick ? '5ms' : '100ms';
  const rows = Promise.all(['poisson', 'periodic'].map((each) => measure(pair, each, interval)));
  while (!(await Promise.race([rows, sleep(50)]))) {
    await pair.link.set({ forward: { delayMs: 40 + 10 * Math.random() } });
  }
  return (await rows).flat();
}
