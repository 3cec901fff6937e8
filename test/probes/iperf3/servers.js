import { describe } from 'vitest';
import { needs, withLab } from '../../lab/index.js';

/** Debian's iperf3, and a newer one where PATH has it under the second name. */
export function describeServers(title, tests) {
  for (const program of ['iperf3', 'iperf3-gsro']) {
    describe.runIf(needs('lab', program)).concurrent(`${title}, against ${program}`, () => {
      tests((setting, work) => withServer(program, setting, work), program);
    });
  }
}

function withServer(program, { faults, args = [], prepare }, work) {
  return withLab(async (lab) => {
    const { a, b, link } = await (faults ? lab.faultyPair(faults) : lab.pair());
    const more = (await prepare?.(b)) ?? [];
    const server = b.spawn([program, '--server', '--forceflush', ...args, ...more]);
    await b.waitForPort(server, 5201);
    const argv = (line, host = b.address) => [
      ...line.split(' '),
      ...[host, '--protocol', 'iperf3', '--json'],
    ];
    const run = async (line, host) => {
      const { records, stderr } = await a.pathgauge(argv(line, host));
      if (records.length === 0) throw new Error(stderr);
      return records;
    };
    const start = (line) => a.spawnPathgauge(argv(line));
    await work({ a, b, link, server, run, start });
  });
}

/** The server's first line of figures. */
export const RUNNING = /0\.00-\d\.\d\d +sec/;

export const warningsOf = (record) => (record.warnings ?? []).map(({ code }) => code);
