import { describe, expect, it } from 'vitest';
import { port } from '../../../src/index.js';
import { reportPort } from '../../../src/probes/port/report.js';
import { needs, withLab } from '../../lab/index.js';
import { asNobody } from '../unprivileged.js';

async function listen(host) {
  const source = `import net from 'node:net';
    net.createServer((socket) => socket.on('error', () => {})).listen(80, '::', () => console.log('ready'));`;
  await host.spawnNode(source).waitFor(/ready/);
}

it('needs a port', () => expect(port('127.0.0.1')).rejects.toThrow(/HOST:PORT/));

describe.runIf(needs('lab', 'nft', 'setpriv')).concurrent('port', { timeout: 60_000 }, () => {
  it('tells the states apart', () =>
    withLab(async (lab) => {
      const { a, b, routers } = await lab.chain();
      await listen(b);
      await routers[0].filter(
        'tcp dport 82 drop\ntcp dport 83 reject with icmpx admin-prohibited\ntcp dport 84 reject with icmpx host-unreachable',
        'forward',
      );
      const cases = [
        ...[b.address, `[${b.address6}]`].flatMap((host) => [
          [`${host}:80`, 'open', 'handshake', 0],
          [`${host}:81`, 'refused', 'reset', 0],
          [`${host}:83`, 'filtered', 'prohibited', 0],
          [`${host}:84`, 'unreachable', 'host-unreachable', 0],
        ]),
        [`${b.address}:82 --timeout 300ms`, 'filtered', 'silence', 0],
        ['10.77.99.1:80', 'unreachable', 'no-route', 1],
        ['nowhere.invalid:80', 'unresolved', 'dns', 1],
      ];
      for (const [line, state, reason, status] of cases) {
        const { record, code } = await asNobody(a, `port ${line}`);
        expect([line, record.port, code]).toMatchObject([line, { state, reason }, status]);
        expect(reportPort(record)).toMatch(new RegExp(`state +${state}`));
      }
    }));

  it('times the handshake, and the wait for a lost SYN', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.faultyPair({ delayMs: 20 });
      await listen(b);
      const { record } = await asNobody(a, `port ${b.address}:80`);
      expect(record.port.connectNs).toBeGreaterThanOrEqual(39.9e6);
      expect(record.port.connectNs).toBeLessThan(1e9);
      expect(record.timestamps.send).toBe('kernel');
      await b.filter('tcp flags syn numgen inc mod 2 0 drop');
      const again = (await asNobody(a, `port ${b.address}:80`)).record.port;
      expect(again.retransmits).toBe(1);
      expect(again.connectNs).toBeGreaterThan(1e9);
    }));
});
