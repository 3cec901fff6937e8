import { totalmem } from 'node:os';
import { describe, expect, it } from 'vitest';
import { host } from '../../../src/index.js';
import { parseInterfaces, parseMemory } from '../../../src/probes/host/proc.js';
import { recordSchema } from '../../../src/record/schema.js';
import { needs, withLab } from '../../lab/index.js';

it("gives this host's memory in bytes", async () => {
  const { memory } = recordSchema.parse((await host())[0]).host;
  expect(memory.totalBytes).toBe(totalmem());
  expect(memory.availableBytes).toBeLessThan(memory.totalBytes);
});

it('names an interface that is not there, and keeps the others', async () => {
  const [[none], [some]] = [
    await host({ interface: 'absent0' }),
    await host({ interface: ['lo', 'absent0'] }),
  ];
  expect([none.status, none.host]).toEqual(['failed', undefined]);
  expect([some.status, some.host.interfaces.length]).toEqual(['partial', 1]);
  expect(some.error.message).toContain('absent0');
});

it('reads a count that touches its colon, and takes no absent figure for zero', () => {
  expect(parseInterfaces('\n\n  eth0:1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16\n')).toMatchObject([
    { name: 'eth0', receiveBytes: 1, receiveDrops: 4, sendBytes: 9, sendErrors: 11 },
  ]);
  expect(() => parseMemory('MemTotal: 1 kB\n')).toThrow(/MemAvailable/);
});

describe.runIf(needs('lab', 'ping'))('in a network namespace', () => {
  it("counts that namespace's traffic alone", () =>
    withLab(async (lab) => {
      const alone = await lab.host();
      await alone.must(['ping', '-c3', '-i0.01', '-s972', '127.0.0.1']);
      const { records } = await alone.pathgauge(['host', '--json']);
      const used = records[0].host.interfaces.filter(({ sendPackets }) => sendPackets > 0);
      expect(used).toMatchObject([{ name: 'lo', sendPackets: 6, receiveBytes: 6000 }]);
    }));
});
