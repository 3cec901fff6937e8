import { expect } from 'vitest';
import { recordSchema } from '../../../src/record/schema.js';
import { withLab } from '../../lab/index.js';

export const library = new URL('../../../dist/index.js', import.meta.url).href;

/** A short test whose timeout outlasts the stalls of a loaded machine. */
export const BRIEF = '--schedule periodic -c 20 -i 5ms --timeout 1s';

/** Faults for 20 packets, different in each direction, and what they must come to. */
export const FAULTS = {
  delayMs: 5,
  forward: { lose: [0, 3, 4], duplicate: [7], reorder: [10, 14] },
  backward: { lose: [19], duplicate: [2, 5], reorder: [8] },
};
export const FAULTY_COUNTS = [
  { sent: 20, received: 17, lost: 3, duplicates: 1, reordered: 2 },
  { sent: 20, received: 19, lost: 1, duplicates: 2, reordered: 1 },
];

/** A test on a veth pair, or on a faulty link, with the server that `start` puts on host `b`. */
export function onPath(start, test, faults) {
  return () =>
    withLab(async (lab) => {
      const path = await (faults ? lab.faultyPair(faults) : lab.pair());
      await test({ ...path, server: await start(path.b) });
    });
}

export function spawnDelay(host, line, options) {
  return host.spawnPathgauge(`delay --json --pacing relaxed ${line}`.split(' '), options);
}

export async function finishDelay(client) {
  const ended = await client.finish({ timeoutMs: 30_000 });
  for (const record of client.records) recordSchema.parse(record);
  return { ...ended, records: client.records };
}

export const runDelay = (host, line, options) => finishDelay(spawnDelay(host, line, options));

export const warningsOf = ({ warnings = [] }) => warnings.map(({ code }) => code);

export function expectClean({ code, stderr, records }, count = 20, directions = 2) {
  const clean = { status: 'ok', packets: { sent: count, received: count, lost: 0, duplicates: 0 } };
  expect(records, stderr).toMatchObject(Array(directions).fill(clean));
  expect(code).toBe(0);
}

export function expectFailed({ code, stderr, records }, error, directions = 2) {
  expect(records, stderr).toMatchObject(Array(directions).fill({ status: 'failed', error }));
  for (const record of records) expect(record.packets).toBeUndefined();
  expect(code).toBe(1);
}

/** Gives a function that waits until so many test packets have passed the host's device. */
export async function watchTraffic(host, count = 10) {
  const capture = await host.capture('udp');
  return () => capture.stop({ atLeast: count });
}

const unixUs = (time) => Date.parse(`${time.slice(0, 19)}Z`) * 1000 + Number(time.slice(20, 26));

/** Runs a continuous test, and holds each whole window against the packets on the wire. */
export async function expectWindowsToAddUp({ a, b }, schedule) {
  const capture = await a.capture('udp');
  const client = spawnDelay(a, `${b.address} --continuous --report 1s --timeout 1s ${schedule}`);
  const sentBy = ({ address }) => client.records.filter(({ source }) => source.address === address);
  await client.waitFor(() => sentBy(a).length >= 3 && sentBy(b).length >= 3);
  const { records } = client;
  expect((await client.kill('SIGINT')).code).toBe(0);
  const { datagrams } = await capture.stop();
  for (const { address } of [a, b]) {
    const own = records.filter(({ source }) => source.address === address);
    own.forEach((record, index) => {
      expect(record).toMatchObject({ status: 'ok', packets: { lost: 0 } });
      const [startUs, endUs] = [record.start, record.end].map(unixUs);
      expect((endUs - startUs) % 1e6).toBe(0);
      if (index > 0) expect(record.start).toBe(own[index - 1].end);
      const onWire = datagrams.filter(
        ({ sourcePort, destinationPort, timeNs }) =>
          sourcePort === record.source.port &&
          destinationPort === record.destination.port &&
          timeNs / 1000n > startUs - 1000 &&
          timeNs / 1000n < endUs + 1e6,
      );
      expect(record.packets.received).toBe(onWire.length);
    });
  }
}
