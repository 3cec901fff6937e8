import { readdirSync, readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { pathgaugeArgv } from '../../../test/lab/host.js';
import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'one TCP stream on a veth pair (median of the rounds)';
export const peers = ['iperf3'];

const TICKS_PER_SECOND = 100;

function iperfPrograms() {
  const names = process.env.PATH.split(delimiter).flatMap((folder) => {
    try {
      return readdirSync(folder);
    } catch {
      return [];
    }
  });
  return [...new Set(names.filter((name) => name.startsWith('iperf3')))].sort();
}

/** Fields 14 to 17 of /proc/PID/stat: the process's own time, and that of its ended children. */
function cpuSeconds(stat) {
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
}

/** The CPU time is that of both whole processes, the client's start-up included. */
async function transfer(host, server, argv, read) {
  const ofServer = () => cpuSeconds(readFileSync(`/proc/${server.pid}/stat`, 'utf8'));
  const before = ofServer();
  const timed = ['sh', '-c', '"$@" && cat /proc/$$/stat >&2', 'sh', ...argv];
  const { code, stdout, stderr } = await host.run(timed);
  if (code !== 0) throw new Error(`${argv.join(' ')} failed: ${stdout}${stderr}`);
  const cpu = ofServer() - before + cpuSeconds(stderr.trim().split('\n').at(-1));
  const { bps, bytes } = read(JSON.parse(stdout));
  return { bps, cpuPerGB: (cpu * 1e9) / bytes };
}

// BBR paces every contender to much the same rate, so cubic is what tells the tools apart.
export async function run(setting) {
  return [...(await race(setting, 'cubic')), ...(await race(setting, 'bbr'))];
}

async function race({ lab, quick, rounds }, congestion) {
  const { a, b } = await lab.pair();
  const seconds = quick ? 2 : 6;
  const ours = await b.serve();
  const contenders = {
    pathgauge: () =>
      transfer(
        a,
        ours,
        pathgaugeArgv([
          'tcp',
          b.address,
          '-t',
          `${seconds}s`,
          '--congestion',
          congestion,
          '--json',
        ]),
        (record) => ({
          bps: record.throughput.receiveBps,
          bytes: record.tcp.bytes,
        }),
      ),
  };
  for (const [index, program] of iperfPrograms().entries()) {
    const port = 5201 + index;
    const [version] = /\d+\.\d+/.exec(await b.must([program, '--version']));
    const server = b.spawn([program, '-s', '-p', port]);
    await b.waitForPort(server, port);
    for (const flags of [[], ['-Z']]) {
      const argv = [
        program,
        '-c',
        b.address,
        '-p',
        port,
        '-t',
        seconds,
        '-C',
        congestion,
        '-J',
        ...flags,
      ];
      contenders[['iperf3', version, ...flags].join(' ')] = () =>
        transfer(a, server, argv, ({ end: { sum_received: sum } }) => ({
          bps: sum.bits_per_second,
          bytes: sum.bytes,
        }));
    }
  }

  const { pathgauge, ...others } = await interleave(rounds, contenders);
  const figures = [
    ['received', 'bps', ({ bps }) => bps, targets.aheadOfPeer],
    ['CPU of both ends', 'cpuPerGB', ({ cpuPerGB }) => cpuPerGB, targets.fractionOfPeer(1)],
  ];
  const rivals = Object.keys(others).length > 0 ? Object.entries(others) : [['iperf3', []]];
  return figures.flatMap(([figure, unit, of, target]) =>
    rivals.map(([name, results]) => ({
      figure: `${congestion}, ${figure}`,
      unit,
      ours: typical(pathgauge, of),
      peer: { name, value: typical(results, of) },
      target,
    })),
  );
}
