import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { rtt } from '../../../src/index.js';
import { falseClock, needs, writePassphrases } from '../../lab/index.js';
import { BRIEF, expectFailed, finishDelay, library, onPath, warningsOf } from '../delay/paths.js';
import { startSmallReflector } from './small-reflector.js';

const spawnRtt = (host, line) => host.spawnPathgauge(`rtt --pacing relaxed ${line}`.split(' '));
const runRtt = (host, line) => finishDelay(spawnRtt(host, `--json ${line}`));
async function recordOf(host, line) {
  const { records, stderr, code } = await runRtt(host, line);
  expect(records, stderr).toMatchObject([{ test: 'rtt', status: 'ok' }]);
  expect(code).toBe(0);
  return records[0];
}
const STAMP = `10.77.0.2:862 --protocol stamp ${BRIEF}`;
const served = (test, faults?) => onPath((b) => b.serve(), test, faults);
const small = (how, test, faults?) => onPath((b) => startSmallReflector(b, how), test, faults);
const splitOf = ({ packets, forward, backward }) => [packets.lost, forward.lost, backward.lost];

describe.runIf(needs('lab', 'tcpdump', 'nft')).concurrent('rtt against pathgauge', () => {
  // 17 requests and a copy arrive, so the reply with index 17 is that to the last packet.
  const faults = {
    delayMs: 5,
    forward: { lose: [0, 3, 4], duplicate: [7], reorder: [10] },
    backward: { lose: [12, 17], duplicate: [1] },
  };
  for (const line of [STAMP, `10.77.0.2 ${BRIEF}`]) {
    it(
      `splits injected faults exactly, at the tail too: ${line}`,
      served(async ({ a }) => {
        const record = await recordOf(a, line);
        expect(record.packets).toMatchObject({ sent: 20, received: 15, duplicates: 2 });
        expect(record.packets.reordered).toBe(1);
        expect(splitOf(record)).toEqual([5, 3, 2]);
        expect(record.roundTripNs.min).toBeGreaterThan(9.9e6);
        expect(record.timestamps.send).toBe('user');
      }, faults),
    );
  }

  it(
    'has kernel stamps at both ends, marks every packet, and writes TLVs that scapy reads',
    served(async ({ a }) => {
      const capture = await a.capture('udp');
      const line = `[fd77::2]:862 --protocol stamp ${BRIEF} --dscp 46 --payload 100 --ssid 77`;
      const record = await recordOf(a, `${line} --time-format ptp`);
      expect(record.timestamps).toEqual({ send: 'kernel', receive: 'kernel' });
      for (const way of [record.forward, record.backward]) {
        expect(way).toMatchObject({ lost: 0, hopCount: { max: 0 }, marking: { dscp: { 46: 20 } } });
        expect(Math.abs(way.delayNs.min)).toBeLessThan(1e6);
      }
      const { datagrams } = await capture.stop({ atLeast: 42 });
      const [first] = datagrams;
      const tai = first.payload.readUInt32BE(4) - Number(first.timeNs / 1_000_000_000n);
      expect([36, 37]).toContain(tai);
      if (!needs('scapy')) return;
      const script = `
from scapy.layers.inet import UDP
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as Request
data = bytes.fromhex('${first.payload.toString('hex')}')
p = Request(data, _parent=UDP(len=8 + len(data)))
print(p.seq, p.ssid, p.err_estimate.Z, p.mbz, [(int(t.flags), t.type, t.len) for t in p.tlv_objects])`;
      expect(String(execFileSync('/usr/bin/python3', ['-c', script])).trim()).toBe(
        '0 77 1 0 [(128, 7, 16), (128, 4, 4), (128, 3, 4), (128, 1, 16)]',
      );
    }),
  );

  it(
    'finds a clock that is 60 s off',
    onPath(
      (b) => b.serve([], { env: falseClock({ offsetNs: 60e9 }) }),
      async ({ a }) => {
        const { clock, forward, backward } = await recordOf(a, STAMP);
        expect(Math.abs(clock.offsetNs - 60e9)).toBeLessThanOrEqual(clock.offsetBoundNs);
        expect(forward.delayNs.min).toBeGreaterThan(59.9e9);
        expect(backward.queueingNs.median).toBeLessThan(1e6);
      },
    ),
  );

  it(
    'reports without gaps, and ends with what it has',
    served(async ({ a }) => {
      const line = '--schedule periodic -i 20ms --timeout 1s --continuous --report 1s';
      const client = spawnRtt(a, `10.77.0.2 --protocol twamp-light --json ${line}`);
      await client.waitFor(() => client.records.length >= 2);
      expect((await client.kill('SIGINT')).code).toBe(0);
      const { records } = client;
      expect(records[1]).toMatchObject({ status: 'ok', packets: { sent: 50, lost: 0 } });
      records.slice(1).forEach(({ start }, index) => expect(start).toBe(records[index].end));
      expect(records.at(-1).packets.lost).toBe(0);
    }),
  );
});

describe.runIf(needs('lab', 'nft')).concurrent('rtt against other reflectors', () => {
  it(
    'takes the holding time off, reads PTP stamps, and sends without waiting',
    small({ holdMs: 50, ptp: true, stateless: true, cutAt: 50 }, async ({ a }) => {
      const record = await recordOf(a, STAMP);
      expect(record.roundTripNs.min).toBeGreaterThan(0);
      expect(record.roundTripNs.min).toBeLessThan(25e6);
      expect(Math.abs(record.forward.delayNs.min)).toBeLessThan(500e6);
      expect(Date.parse(record.end) - Date.parse(record.start)).toBeLessThan(20 * 50);
      expect(record.forward).toMatchObject({ hopCount: { min: 3, max: 3 }, marking: null });
      expect(record.backward.hopCount.max).toBe(0);
      expect(record.timestamps).toEqual({ send: 'user', receive: 'unknown' });
    }),
  );

  const backward = { backward: { lose: [5, 6] } };
  for (const [name, how, faults, split] of [
    ['a stateless reflector', { stateless: true }, { forward: { lose: [5] } }, [1, null, null]],
    ['a stateful one whose numbers equal ours', {}, backward, [2, 0, 2]],
    ['one that restarts', { restartAt: 12 }, backward, [2, null, null]],
  ]) {
    it(
      `splits loss as far as it can with ${name}`,
      small(how, async ({ a }) => expect(splitOf(await recordOf(a, STAMP))).toEqual(split), faults),
    );
  }

  for (const how of [{ stamps: 'random' }, { stamps: 'blank' }, { aheadSeconds: -6e8 }]) {
    it(
      `keeps counts and round trips right with ${JSON.stringify(how)}`,
      small(how, async ({ a }) => {
        const record = await recordOf(a, STAMP);
        expect(record.packets).toMatchObject({ sent: 20, lost: 0 });
        expect(record.roundTripNs.min).toBeGreaterThan(0);
        expect(warningsOf(record).includes('reflector-stamps')).toBe('stamps' in how);
        if ('stamps' in how) expect(record.forward.delayNs).toBeNull();
        else expect(record.clock.offsetNs / 1e9).toBeCloseTo(-6e8, 0);
      }),
    );
  }

  it(
    'signs its packets, and tries port 8862 second',
    small({ key: 'open sesame', port: 8862 }, async ({ a }) => {
      const file = writePassphrases(a.directory, { ann: 'open sesame' });
      const record = await recordOf(a, `10.77.0.2 --protocol stamp ${BRIEF} --passphrases ${file}`);
      expect(record).toMatchObject({
        destination: { port: 8862 },
        parameters: { mode: 'authenticated', payload: 112 },
        packets: { received: 20 },
      });
    }),
  );

  it(
    'gives a partial record when the library is told to stop',
    small({ holdMs: 100 }, async ({ a }) => {
      const client = a.spawnNode(`
        import { rtt } from '${library}';
        const stop = new AbortController();
        const onProgress = ({ text }) => / [1-9]\\d* received/.test(text) && stop.abort();
        const options = { protocol: 'stamp', count: 5000, interval: '5ms', pacing: 'relaxed' };
        const [record] = await rtt('10.77.0.2', { ...options, onProgress, signal: stop.signal });
        console.log(JSON.stringify(record));`);
      await client.finish();
      expect(client.records, client.stderr).toMatchObject([
        { status: 'partial', error: { code: 'interrupted' }, packets: { lost: 0 } },
      ]);
    }),
  );

  it(
    'fails where nothing listens, and calls silence loss',
    onPath(
      () => undefined,
      async ({ a, b }) => {
        await b.filter('udp dport 999 drop');
        const [chosen, given, silent] = await Promise.all(
          ['10.77.0.2', '[fd77::2]:862', '10.77.0.2:999'].map((host) =>
            runRtt(a, `${host} --protocol stamp ${BRIEF}`),
          ),
        );
        for (const run of [chosen, given]) expectFailed(run, { code: 'connection-refused' }, 1);
        expect(silent.records).toMatchObject([{ status: 'ok', roundTripNs: null }]);
        expect(splitOf(silent.records[0])).toEqual([20, null, null]);
        expect(silent.stderr).toMatch(/firewall.*--allow/);
      },
    ),
  );

  it(
    'says in its report which way is congested',
    small(
      {},
      async ({ a, link }) => {
        const capture = await a.capture('udp');
        const client = spawnRtt(a, '10.77.0.2 --protocol stamp -c 100 -i 20ms --timeout 1s');
        await capture.stop({ atLeast: 10 });
        await link.set({ backward: { delayMs: 200 } });
        const { stdout } = await client.finish();
        expect(stdout).toMatch(/congestion +[^\n]*?10\.77\.0\.2 → /);
        expect(stdout).toMatch(/round trip +min/);
      },
      { delayMs: 1 },
    ),
  );
});

it.runIf(needs('lab', 'twampy'))(
  "splits loss with twampy's responder",
  onPath(
    (b) => b.waitForPort(b.spawn(['twampy', 'responder', '10.77.0.2:862']), 862, 'udp'),
    async ({ a }) => {
      const record = await recordOf(a, `10.77.0.2:862 --protocol twamp-light ${BRIEF}`);
      expect(splitOf(record)).toEqual([3, 2, 1]);
      expect(record.forward.hopCount).toBeNull();
    },
    { forward: { lose: [2, 19] }, backward: { lose: [9] } },
  ),
);

it.each([
  [{ protocol: 'stamp', payload: 46 }, /44 bytes, or at least 48/],
  [{ ssid: 5 }, /need --protocol stamp/],
  [{ report: '1s' }, /needs --continuous/],
])('refuses %o', async (options, message) => {
  await expect(rtt('127.0.0.1', options)).rejects.toThrow(message);
});
