import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { recordSchema } from '../../../src/record/schema.js';
import { needs, withLab } from '../../lab/index.js';

const SECRETS = { community: 'hush-community', auth: 'hush-auth-phrase', priv: 'hush-priv-phrase' };
/** 500 frames a second: 1000 bytes of payload, and 42 of headers. */
const OFFERED_BPS = 500 * 1042 * 8;

/** Debian's snmpd on `b`, which has a second interface, `spare`, that leads to `far`. */
async function device(lab) {
  const { a, b } = await lab.pair();
  await b.ip('link add spare type veth peer name far', 'link set spare up', 'link set far up');
  const file = (name, text) => {
    writeFileSync(join(lab.directory, name), `${text}\n`);
    return join(lab.directory, name);
  };
  const [community, auth, priv] = Object.entries(SECRETS).map((entry) => file(...entry));
  const config = file(
    'device.conf',
    `agentaddress udp:161,udp6:161
rocommunity ${SECRETS.community}
createUser gauge SHA-256 ${SECRETS.auth} AES ${SECRETS.priv}
rouser gauge priv`,
  );
  async function start() {
    const env = { MIBS: '', SNMP_PERSISTENT_DIR: b.directory };
    const argv = ['snmpd', '-f', '-Lo', '-C', '-c', config, '-I', '-smux'];
    const snmpd = b.spawn(argv, { env });
    await snmpd.waitFor(/NET-SNMP version/);
    return snmpd;
  }
  const v2c = ['--community-file', community];
  const v3 = ['--user', 'gauge', '--auth-protocol', 'sha256', '--auth-file', auth];
  return { a, b, file, start, snmpd: await start(), v2c, v3: [...v3, '--priv-file', priv] };
}

describe.runIf(needs('lab', 'snmpd')).concurrent("Debian's snmpd", () => {
  it('gives a known rate in spite of its cache, by v2c and v3, and from a mesh', () =>
    withLab(async (lab) => {
      const { a, b, file, v2c, v3 } = await device(lab);
      await b.filter('udp dport 9 drop');
      await a
        .spawnNode(
          `const socket = (await import('node:dgram')).createSocket('udp4');
          const began = performance.now();
          let sent = 0;
          setInterval(() => {
            for (; sent < (performance.now() - began) / 2; sent++) {
              socket.send(Buffer.alloc(1000), 9, '${b.address}');
            }
          }, 10);
          setTimeout(() => process.exit(), 60_000);
          console.log('sending');`,
        )
        .waitFor(/sending/);
      const mesh = file(
        'mesh.yaml',
        `hosts: { noc: ${a.address}, edge: { address: ${b.address}, agent: false } }
tasks:
  load: { test: snmp, to: edge, if-name: ${b.device}, community-file: community, report: 7s }`,
      );
      // Between two multiples of the cache's 3 s, where plain readings would be 20% off.
      const poll = ['snmp', '--if-name', b.device, '--duration', '7.5s', '--json'];
      const runs = await Promise.all([
        a.pathgauge([...poll, b.address, ...v2c]),
        a.pathgauge([...poll, b.address6, ...v3]),
        a
          .pathgauge(['run', mesh, '--as', 'noc', '--task', 'load', '--data', a.directory])
          .then(() => a.pathgauge(['query', '--data', a.directory, '--json'])),
      ]);
      for (const { code, records, stdout, stderr } of runs) {
        expect(code, stderr).toBe(0);
        expect(stdout + stderr).not.toContain('hush');
        expect(records.map((record) => recordSchema.parse(record))).toEqual(records);
        expect(records).toMatchObject([
          { status: 'ok', device: { interfaces: expect.any(Number) } },
          { status: 'ok', interface: { oper: 'up', admin: 'up', counterBits: 64, speedBps: 10e9 } },
        ]);
        const { receive, send } = records[1].interface;
        expect(Math.abs(receive.rateBps / OFFERED_BPS - 1)).toBeLessThan(0.1);
        expect(receive.utilisationPercent).toBeCloseTo(receive.rateBps / 1e8, 6);
        expect(receive).toMatchObject({ errors: 0, discards: 0 });
        expect(send.rateBps).toBeLessThan(OFFERED_BPS / 20);
      }
      const ends = runs[2].records.map(({ destination }) => destination.name);
      expect(ends).toEqual(['edge', `edge/${b.device}`]);
    }));

  it('shows a link going down, and gives no rate across a restart', () =>
    withLab(async (lab) => {
      const { a, b, v3, snmpd, start } = await device(lab);
      const chosen = ['--if-name', 'spare', '--if-name', 'far', '--cache', '0s'];
      const words = ['--continuous', '--report', '2s', '--timeout', '5s', '--json'];
      const poller = a.spawnPathgauge(['snmp', b.address, ...chosen, ...words, ...v3]);
      const seen = (test) => poller.waitFor(() => poller.records.some(test));
      const latest = (name) => poller.records.findLast((each) => each.interface?.name === name);
      await seen((record) => record.interface?.oper === 'up');
      await b.ip('link set far down');
      await seen((record) => record.interface?.admin === 'down');
      expect(latest('spare').interface).toMatchObject({ oper: 'down', admin: 'up' });

      snmpd.kill('SIGKILL');
      await snmpd.finish();
      await start();
      await seen((record) => record.error?.code === 'device-restart');
      expect(poller.records.find(({ error }) => error?.code === 'device-restart')).toMatchObject({
        status: 'partial',
        interface: { oper: 'down', receive: { rateBps: null, errors: null } },
      });
      await poller.waitFor(() => latest('spare').status === 'ok');
      poller.kill('SIGINT');
      expect((await poller.finish()).code).toBe(0);
    }));

  it('names the cause of a refusal, and no secret', () =>
    withLab(async (lab) => {
      const { a, b, file, v2c, v3 } = await device(lab);
      const wrong = file('wrong', 'hush-wrong-secret');
      for (const [words, cause] of [
        [['--community-file', wrong, '--timeout', '50ms'], /the community is wrong/],
        [[...v3.slice(0, 5), wrong], /refused the user: Wrong Digest/],
        [[...v2c, '--if-name', 'spore'], /no interface "spore". Did you mean "spare"/],
      ]) {
        const { code, stdout, stderr } = await a.pathgauge(['snmp', b.address, ...words]);
        expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
        expect(stdout + stderr).not.toContain('hush');
      }
    }));
});
