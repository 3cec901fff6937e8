import { describe, expect, it } from 'vitest';
import { replay } from '../../src/protocols/exchange.js';
import { openChannel } from '../../src/protocols/owamp/channel.js';
import { writeRequest } from '../../src/protocols/owamp/request.js';
import { needs, pathgaugeArgv, withLab } from '../lab/index.js';
import { requestOf } from './harness.js';

const quick = ['--count', 5, '--interval', '10ms', '--timeout', '500ms', '--json'];

describe.runIf(needs('lab')).concurrent('pathgauge serve', () => {
  it('runs without privileges on 8861, names a port in use, and stops on SIGTERM', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const argv = [
        'setpriv',
        '--reuid=65534',
        '--regid=65534',
        '--clear-groups',
        ...pathgaugeArgv(['serve']),
      ];
      const server = b.spawn(argv);
      await server.waitFor(/taking 8861[^]*ready/);
      const [test, second] = await Promise.all([
        a.pathgauge(['delay', b.address, ...quick]),
        b.run(argv),
      ]);
      expect(test.records).toMatchObject(Array(2).fill({ packets: { sent: 5, lost: 0 } }));
      expect(second.code).toBe(1);
      expect(second.stderr).toMatch(/8861: another program has it/);
      expect(await server.kill('SIGTERM')).toMatchObject({
        code: 0,
        stderr: expect.stringMatching(/stopped/),
      });
    }));

  it('has its limits named by the client, which exits with 75 when it is busy', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      await b.serve(['--max-bandwidth', '1M', '--max-sessions', 1, '--max-slots', 4]);
      const run = (...args) => a.pathgauge(['delay', b.address, '--json', ...args]);
      const fast = await run('--direction', 'to', '--interval', '4ms', '--payload', 972);
      expect(fast.stdout).toMatch(
        /Accept 4.*2(\.0+)? Mbit\/s.*1(\.0+)? Mbit\/s \(--max-bandwidth\)/,
      );
      expect((await run('--schedule', 'hades')).stdout).toMatch(/Accept 4.*--max-slots/);
      const capture = await b.capture('udp');
      a.spawnPathgauge(['delay', b.address, '--direction', 'to', '--count', 600]);
      await capture.stop({ atLeast: 1 });
      expect(await run('--direction', 'to')).toMatchObject({
        code: 75,
        stdout: expect.stringMatching(/Accept 5.*--max-sessions/),
      });
    }));

  it('sends to the control peer alone', () =>
    withLab(async (lab) => {
      const [a, b, other] = await lab.bridge(3);
      await b.serve();
      const capture = await b.capture('udp');
      const requests = [other, a].map(({ address }) => {
        const changes = {
          serverSends: true,
          serverReceives: false,
          timeout: 20e9,
          receiver: { address, port: 9000 },
        };
        return replay(writeRequest(openChannel, requestOf(changes))).written;
      });
      const bytes = Buffer.concat([
        Buffer.alloc(164).fill(1, 3, 4),
        ...requests,
        Buffer.alloc(32).fill(2, 0, 1),
      ]);
      const client = a.spawnNode(`
        import { connect } from 'node:net';
        const socket = connect(861, '${b.address}');
        socket.on('data', (data) => process.stdout.write(data.toString('hex')));
        socket.write(Buffer.from('${bytes.toString('hex')}', 'hex'));`);
      await client.waitFor(({ stdout }) => stdout.length >= 2 * 240);
      const answers = Buffer.from(client.stdout, 'hex');
      expect([answers[112], answers[160]]).toEqual([1, 0]);
      const { text } = await capture.stop({ atLeast: 2 });
      expect(text).toContain(`${a.address}.9000`);
      expect(text).not.toContain(other.address);
    }));
});
