// A host's process: it serves if given options, and runs a heavy test for each line of its input.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { toFailure } from '../../dist/errors.js';
import { leaseMethod } from '../../dist/lease/method.js';
import { linkServiceOf } from '../../dist/link/service.js';
import { resolveOptions } from '../../dist/options/table.js';
import {
  admitHeavy,
  heavyOptions,
  withHeavyTest,
  withLocalLease,
} from '../../dist/probes/heavy.js';
import { routeOptions } from '../../dist/probes/options.js';
import { defineMessage } from '../../dist/protocols/peer/message.js';
import { serveOptions } from '../../dist/server/options.js';
import { startServices } from '../../dist/server/server.js';

const Load = defineMessage('load', { bitsPerSecond: z.number(), durationNs: z.number() });
const loadMethod = {
  name: 'load',
  async serve(call, peer, context) {
    const load = await call.receive(Load, 20e9);
    admitHeavy(peer, context, load);
    call.send(Load, load);
    await once(call.signal, 'abort');
  },
};
const say = (event) =>
  console.log(JSON.stringify({ ...event, at: Number(process.hrtime.bigint()) }));

async function run({ id, target, holdMs = 0, load, ...options }) {
  const values = resolveOptions({ ...routeOptions, ...heavyOptions }, options);
  const test = { target, values, expectedNs: holdMs * 1e6, context: {} };
  const hold = async (signal) => {
    say({ id, event: 'start' });
    await sleep(holdMs, undefined, { signal }).catch(() => signal.throwIfAborted());
    say({ id, event: 'stop' });
  };
  const work = async (link) => {
    const call = link.call(Load, { bitsPerSecond: 1e6, durationNs: 1e8, ...load });
    await call.receive(Load, 20e9);
    await hold(call.signal);
  };
  try {
    await (target ? withHeavyTest(test, work) : withLocalLease(test, () => hold()));
    say({ id, event: 'end' });
  } catch (error) {
    say({ id, event: 'end', error: toFailure(error) });
  }
}

if (process.argv[2]) {
  const settings = resolveOptions(serveOptions, JSON.parse(process.argv[2]));
  await startServices([linkServiceOf([leaseMethod, loadMethod])], settings, () => undefined);
}
say({ event: 'ready' });
for await (const line of createInterface({ input: process.stdin })) void run(JSON.parse(line));
