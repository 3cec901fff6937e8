import { expect } from 'vitest';
import { recordSchema } from '../../../src/record/schema.js';
import { withLab } from '../../lab/index.js';

/** A test on what `build` makes, with a server on host `b`. */
export function onPath(test, build = (lab) => lab.pair(), serveArgs = []) {
  return () =>
    withLab(async (lab) => {
      const path = await build(lab);
      await test({ ...path, lab, server: await path.b.serve(serveArgs) });
    });
}

export const spawnUdp = (host, line) => host.spawnPathgauge(`udp --json ${line}`.split(' '));

export async function finishUdp(client) {
  const ended = await client.finish({ timeoutMs: 50_000 });
  for (const record of client.records) {
    expect(recordSchema.parse(record)).toEqual(record);
    if (!record.packets) continue;
    const { packets, intervals } = record;
    expect(packets.sent).toBe(packets.received + packets.lost);
    for (const field of ['sent', 'received', 'lost']) {
      expect(intervals.reduce((sum, each) => sum + each[field], 0)).toBe(packets[field]);
    }
  }
  return { ...ended, records: client.records, record: client.records[0] };
}

export const udp = (host, line) => finishUdp(spawnUdp(host, line));

export const warningsOf = ({ warnings = [] }) => warnings.map(({ code }) => code);

/** Gives a function that waits until test packets with payloads of 1000 bytes pass the host. */
export async function watchFlow(host) {
  const capture = await host.capture('udp and udp[4:2] = 1008');
  return () => capture.stop({ atLeast: 5 });
}

/** Drops the packets of a flow, by payload size, whose sequence numbers match an nftables set. */
export const dropSequences = (host, payload, set) =>
  host.filter(`udp length ${payload + 8} @th,96,32 ${set} drop`);
