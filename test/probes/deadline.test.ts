import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { needs, withLab } from '../lab/index.js';

const library = new URL('../../dist/index.js', import.meta.url).href;
const ALLOWED_MS = 2500;
/** For a process that is running, but has to wait for a core. */
const SLACK_MS = 250;

/** Prints the deadline on the wall clock whenever it is read, and then the record. */
const client = (call, options) => `
  import * as pathgauge from '${library}';
  const readDeadline = () => {
    const deadline = process.hrtime.bigint() + ${ALLOWED_MS}_000_000n;
    console.log(JSON.stringify({ untilMs: Date.now() + ${ALLOWED_MS} }));
    return deadline;
  };
  const [record] = await pathgauge.${call}{ ...${JSON.stringify(options)}, readDeadline });
  console.log(JSON.stringify(record));`;

const untilOf = ({ records }) => records.findLast(({ untilMs }) => untilMs).untilMs;

/** Stops one end amid a test, wakes it after the deadline, and gives the record. */
function pauseAcross(probe, options, paused) {
  return withLab(async (lab) => {
    const { a, b } = await lab.pair();
    const stock = options.protocol === 'iperf3';
    const server = stock ? b.spawn(['iperf3', '--server']) : await b.serve();
    if (stock) await b.waitForPort(server, 5201);
    // All UDP, and TCP with a payload that is too large for a control message.
    const filter = 'udp or (tcp and greater 1000 and not port 8610)';
    const capture = b.spawn([
      'tcpdump',
      '-i',
      b.device,
      '--immediate-mode',
      '-s96',
      '-lnqtt',
      filter,
    ]);
    await capture.waitFor(/listening on/);
    const script = a.spawnNode(client(`${probe}('${b.address}', `, options));
    const load = probe === 'tcp' ? /tcp \d{4}/g : /length \d{4}/g;
    await capture.waitFor(({ stdout }) => stdout.match(load)?.length > 8);
    const stopped = paused === 'client' ? script : server;
    stopped.pause();
    await sleep(500);
    await sleep(untilOf(script) + 2 * SLACK_MS - Date.now());
    stopped.resume();
    await script.finish();
    await sleep(100);
    const { stdout } = await capture.kill('SIGINT');
    const lastMs = 1000 * Math.max(...stdout.match(/^\d+\.\d+/gm).map(Number));
    expect(lastMs).toBeLessThan(untilOf(script) + SLACK_MS);
    return script.records.at(-1);
  });
}

const long = { rate: '1M', duration: '30s' };

describe.runIf(needs('lab')).concurrent('past its deadline', { timeout: 60_000 }, () => {
  it.each([
    ['to', 'client'],
    ['from', 'client'],
    ['from', 'server'],
  ])('udp %s is silent and loses nothing, with the %s paused', async (direction, paused) => {
    const record = await pauseAcross('udp', { ...long, direction }, paused);
    expect(record).toMatchObject({ status: 'partial', error: { code: 'deadline' } });
    expect(record.packets.lost).toBe(0);
  });

  it.each([
    ['to', 'client'],
    ['from', 'server'],
  ])('tcp %s and its latency probes are silent, with the %s paused', async (direction, paused) => {
    const record = await pauseAcross('tcp', { ...long, direction, latency: true }, paused);
    expect(record).toMatchObject({ status: 'partial', error: { code: 'deadline' } });
    expect(record.tcp.latency).toBeUndefined();
  });

  it('capacity sends no train when its paused server wakes', async () => {
    const record = await pauseAcross('capacity', { direction: 'from' }, 'server');
    expect(record.error.code).toBe('deadline');
  });

  it.runIf(needs('iperf3')).each(['udp', 'tcp'])(
    'an iperf3 server sends no %s to a paused client',
    async (probe) => {
      const options = { ...long, direction: 'from', protocol: 'iperf3' };
      const record = await pauseAcross(probe, options, 'client');
      expect(record.error.code).toBe('deadline');
      expect(record.packets?.lostInNetwork ?? 0).toBe(0);
    },
  );

  it('the program of a paused command is killed', () =>
    withLab(async (lab) => {
      const { a } = await lab.pair();
      const file = `${a.directory}/beats`;
      const beat = 'kill -STOP $PPID; while date +%s%3N >>"$0"; do sleep 0.1; done';
      const options = { program: 'sh', args: ['-c', `sleep 0.5; ${beat}`, file] };
      const script = a.spawnNode(client('command(', options));
      await script.waitFor(/untilMs.*\n/);
      await sleep(untilOf(script) + 3 * SLACK_MS - Date.now());
      const beats = await a.must(['tail', '-n1', file]);
      script.resume();
      await script.finish();
      expect(Number(beats)).toBeLessThan(untilOf(script) + SLACK_MS);
      expect(script.records.at(-1).error.code).toBe('deadline');
    }));
});
