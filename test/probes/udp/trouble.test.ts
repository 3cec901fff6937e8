import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { needs } from '../../lab/index.js';
import { finishUdp, onPath, spawnUdp, udp, warningsOf, watchFlow } from './paths.js';

const dist = (path) => JSON.stringify(new URL(`../../../dist/${path}`, import.meta.url).href);
const SLOW = '--payload 1000 --gap 5ms';

async function underWay(a, line) {
  const flowing = await watchFlow(a);
  const client = spawnUdp(a, line);
  await flowing();
  return client;
}

describe.runIf(needs('lab', 'nft')).concurrent('udp in trouble', { timeout: 60_000 }, () => {
  it(
    'fails and names the ports when only UDP is blocked',
    onPath(async ({ a, b }) => {
      await a.filter('ip protocol udp drop');
      const line = `${b.address} -c 10 --control-timeout 2s`;
      const back = await udp(a, `${line} --direction from`);
      expect(back.record.error.message).toMatch(/no UDP got through from 10.77.0.2/);
      await b.filter('ip protocol udp drop');
      const { record, code } = await udp(a, line);
      expect(record).toMatchObject({ status: 'failed', error: { code: 'udp-blocked' } });
      expect(record.error.message).toMatch(/control connection works.*8760-9960/);
      expect(record.packets).toBeUndefined();
      expect(code).toBe(1);
    }),
  );

  it(
    'sends no flow to a client that does not return the secret',
    onPath(async ({ a, b }) => {
      const client = a.spawnNode(`
        const { createSocket } = await import('node:dgram');
        const { withHeavyTest } = await import(${dist('probes/heavy.js')});
        const { Open, Offer, Heard, Proof, Tried } = await import(${dist('probes/udp/messages.js')});
        const test = { target: '${b.address}', values: { controlTimeout: 30e9 }, expectedNs: 1e9, context: {} };
        await withHeavyTest(test, async (link) => {
          const call = link.call(Open, { direction: 'from', dscp: 0 });
          const { port, token } = await call.receive(Offer, 30e9);
          let bytes = 0;
          const socket = createSocket('udp4').on('message', (data) => (bytes += data.length));
          socket.send(token, port, '${b.address}');
          await call.receive(Heard, 30e9);
          call.send(Proof, { secret: token });
          const { message } = await call.receive(Tried, 30e9).catch((error) => error);
          console.log(JSON.stringify({ message, bytes }));
          socket.close();
        });`);
      const { stderr } = await client.finish({ timeoutMs: 50_000 });
      expect(client.records[0]?.message, stderr).toContain('did not show that it receives');
      expect(client.records[0].bytes).toBeLessThanOrEqual(16);
    }),
  );

  it(
    "names the server's caps, and searches up to them",
    onPath(
      async ({ a, b }) => {
        for (const [line, flag] of [
          ['--rate 2M -t 1s', '1 Mbit/s (--max-rate)'],
          ['--rate max -t 1s --direction from', '--max-rate'],
          ['--rate 500k -c 1000', '--max-test-duration'],
        ]) {
          const { record } = await udp(a, `${b.address} ${line}`);
          expect(record).toMatchObject({ status: 'failed', error: { code: 'limit' } });
          expect(record.error.message).toContain(flag);
        }
        const { record } = await udp(a, `${b.address} --find-rate -t 300ms`);
        expect(record).toMatchObject({ status: 'ok', parameters: { rate: 1e6 } });
      },
      undefined,
      ['--max-rate', '1M', '--max-test-duration', '5s'],
    ),
  );

  for (const direction of ['to', 'from']) {
    it(
      `defers a second test, and gives a partial result on Ctrl-C (${direction})`,
      onPath(async ({ a, b }) => {
        const client = await underWay(a, `${b.address} ${SLOW} -t 40s --direction ${direction}`);
        const second = await udp(b, `${b.address} -c 1`);
        expect(second).toMatchObject({ code: 75, record: { status: 'deferred' } });
        await client.kill('SIGINT');
        const { record } = await finishUdp(client);
        expect(record).toMatchObject({ status: 'partial', packets: { lost: 0 } });
        expect(record.packets.sent).toBeGreaterThan(4);
      }),
    );
  }

  // Alone, because filling the receiver's buffer takes a fast sender.
  it(
    'shows the drops of a paused receiver as its own',
    { concurrent: false },
    onPath(
      async ({ a, b, server }) => {
        const client = spawnUdp(a, `${b.address} --payload 60000 --gap 1ms -c 2500 --offload off`);
        const bytes = async () =>
          JSON.parse(await b.must(['ip', '-j', '-s', 'link', 'show', b.device]))[0].stats64.rx
            .bytes;
        while (client.running && (await bytes()) < 1e6) await delay(20);
        server.pause();
        // By bytes and not by time, since a busy machine sends too little to fill the buffer.
        const full = (await bytes()) + 80e6;
        for (let waits = 0; waits < 80 && (await bytes()) < full; waits++) await delay(50);
        server.resume();
        const { record } = await finishUdp(client);
        expect(record.packets.droppedByHost).toBeGreaterThan(0);
        expect(record).toMatchObject({ limitedBy: 'receiver', packets: { lostInNetwork: 0 } });
        expect(warningsOf(record)).toContain('receiver-limit');
      },
      (lab) => lab.pair({ mtu: 65_000 }),
    ),
  );

  it(
    'reports a stall of the sender as lateness, and not as loss',
    onPath(async ({ a, b }) => {
      const client = await underWay(a, `${b.address} ${SLOW} -t 3s`);
      client.pause();
      await delay(500);
      client.resume();
      const { record } = await finishUdp(client);
      expect(record.sendLateness.maxNs).toBeGreaterThan(400e6);
      expect(record).toMatchObject({ limitedBy: 'sender', packets: { scheduled: 600, lost: 0 } });
      expect(record.packets.sent).toBeLessThan(570);
    }),
  );

  it(
    'stops sending to a client that goes silent, and serves the next',
    onPath(
      async ({ a, b, c }) => {
        const client = await underWay(a, `${b.address} ${SLOW} -t 50s --direction from`);
        client.pause();
        const { record } = await udp(c, `${b.address} -c 10 --wait 30s`);
        expect(record.status).toBe('ok');
        const capture = await a.capture('udp');
        await delay(100);
        expect((await capture.stop()).datagrams).toEqual([]);
      },
      async (lab) => {
        const [a, b, c] = await lab.bridge(3);
        return { a, b, c };
      },
    ),
  );

  it(
    'fails, and shows no loss, when the server goes silent',
    onPath(async ({ a, b, server }) => {
      const client = await underWay(a, `${b.address} ${SLOW} -t 55s`);
      server.pause();
      const { record } = await finishUdp(client);
      expect(record).toMatchObject({ status: 'failed', error: { code: 'connection-lost' } });
      expect(record.packets).toBeUndefined();
    }),
  );

  it(
    'ends at the deadline in either direction',
    onPath(async ({ a, b }) => {
      const script = a.spawnNode(`
        const { udp } = await import(${dist('index.js')});
        for (const direction of ['to', 'from']) {
          const deadline = process.hrtime.bigint() + 3_000_000_000n;
          const [record] = await udp('${b.address}', { gap: '10ms', duration: '40s', direction, deadline });
          console.log(JSON.stringify(record));
        }`);
      const { records, stderr } = await finishUdp(script);
      const cut = { status: 'partial', error: { code: 'deadline' }, packets: { lost: 0 } };
      expect(records, stderr).toMatchObject([cut, cut]);
      for (const { packets } of records) expect(packets.sent).toBeLessThanOrEqual(300);
    }),
  );
});
