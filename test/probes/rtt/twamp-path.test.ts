import { describe, expect, it } from 'vitest';
import { pathgaugeArgv } from '../../lab/host.js';
import { needs } from '../../lab/index.js';
import { behindNat, inLab, lossy, MODES, rtt } from './twamp-paths.js';

const clean = [{ status: 'ok', packets: { sent: 20, received: 20, lost: 0 } }];

describe.runIf(needs('lab', 'tcpdump', 'nft')).concurrent('TWAMP between two hosts', () => {
  it('measures in every mode, and marks both directions', () =>
    inLab(async ({ a, b, pfs }) => {
      await b.serve(['--passphrases', pfs]);
      const capture = await a.capture('udp');
      const runs = Object.keys(MODES).map(async (mode, index) => {
        const to = index % 2 ? b.address6 : b.address;
        const { records, stderr } = await rtt(a, to, { mode, pfs, args: ['--dscp', '46'] });
        expect(records, `${mode} ${stderr}`).toMatchObject(clean);
      });
      await Promise.all(runs);
      const { datagrams } = await capture.stop({ atLeast: 160 });
      expect(datagrams.map(({ dscp, payload }) => `${dscp} ${payload.length}`).sort()).toEqual([
        ...Array(80).fill('46 112'),
        ...Array(80).fill('46 41'),
      ]);
    }));

  it('counts exactly the injected loss', () =>
    inLab(async ({ a, b, pfs }) => {
      await b.serve(['--passphrases', pfs]);
      const { records } = await rtt(a, b.address, { mode: 'encrypted', pfs });
      expect(records).toMatchObject([{ packets: { sent: 20, received: 15, lost: 5 } }]);
    }, lossy));

  it('passes a NAT that changes the UDP port, unasked', () =>
    inLab(async ({ a, b }) => {
      await b.serve();
      const capture = await b.capture('udp dst portrange 40000-40099');
      expect((await rtt(a, b.address)).records).toMatchObject(clean);
      expect((await capture.stop({ atLeast: 20 })).datagrams).toHaveLength(20);
    }, behindNat()));

  it('does not report a test as whole if the server ends it', () =>
    inLab(async ({ a, b }) => {
      await b.serve(['--max-duration', '1s']);
      const { records } = await rtt(a, b.address, { args: ['-i', '150ms'] });
      expect(records).toMatchObject([{ status: 'partial', error: { code: 'connection-lost' } }]);
    }));

  it.runIf(needs('setpriv'))('meets on port 8862 without the right to bind 862', () =>
    inLab(async ({ a, b }) => {
      const server = b.spawn([
        ...['setpriv', '--bounding-set', '-net_bind_service', '--inh-caps', '-all'],
        ...pathgaugeArgv(['serve']),
      ]);
      await server.waitFor(/\bready/i, { stream: 'stderr' });
      expect(server.stderr).toMatch(/TWAMP: no right to bind port 862, so taking 8862/);
      expect((await rtt(a, b.address)).records).toMatchObject(clean);
    }),
  );

  it.runIf(needs('tshark'))('writes each message whole, as tshark expects it', () =>
    inLab(async ({ a, b }) => {
      await b.serve();
      const capture = await a.capture('udp or tcp');
      expect((await rtt(a, b.address)).records).toMatchObject(clean);
      const { file } = await capture.stop({ atLeast: 54 });
      const fields = async (filter, ...names) => {
        const shown = ['-T', 'fields', ...names.flatMap((name) => ['-e', name])];
        const text = await a.must(['tshark', '-n', '-r', file, '-Y', filter, ...shown]);
        return text.split('\n').slice(0, -1);
      };
      const [control, test, complaints] = await Promise.all([
        fields('twamp.control', 'tcp.len', '_ws.col.Info'),
        fields('twamp.test', 'udp.length'),
        fields('_ws.malformed || _ws.expert.severity >= warning', '_ws.expert.message'),
      ]);
      expect(control.map((line) => /^\d+\t[\w-]+( [A-Z]\w+)*/.exec(line)[0])).toEqual([
        '64\tServer Greeting',
        '164\tSetup Response',
        '48\tServer Start',
        '112\tRequest Session',
        '48\tAccept Session',
        '32\tStart Sessions',
        '32\tStart Sessions ACK',
        '32\tStop Session',
      ]);
      expect([test, complaints]).toEqual([Array(40).fill('49'), []]);
    }),
  );
});
