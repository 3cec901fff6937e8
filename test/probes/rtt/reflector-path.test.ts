import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { falseClock, needs, withLab } from '../../lab/index.js';
import { request } from './reflector-packets.js';

// Debian's scapy is for Debian's interpreter, which need not be the first on PATH.
const PYTHON = '/usr/bin/python3';
const SENDER = fileURLToPath(new URL('reflector-sender.py', import.meta.url));

/** scapy on a host. The function sends requests, and gives the replies that they are to get. */
function scapyOn(host) {
  const child = host.spawn([PYTHON, SENDER]);
  let taken = 0;
  return async (...requests) => {
    child.stdin.write(requests.map((one) => `${JSON.stringify(one)}\n`).join(''));
    const end = taken + requests.filter(({ silent }) => !silent).length;
    await child.waitFor(({ records }) => records.length >= end);
    return child.records.slice(taken, (taken = end));
  };
}

/** Sends one datagram with any source port, though another program holds it. */
function sendFromPort(host, sourcePort, address, payload) {
  const header = Buffer.alloc(8);
  [sourcePort, 862, 8 + payload.length].forEach((field, i) => header.writeUInt16BE(field, 2 * i));
  const script = `import socket, sys
socket.socket(socket.AF_INET, socket.SOCK_RAW, 17).sendto(bytes.fromhex(sys.argv[1]), (sys.argv[2], 0))`;
  return host.must([
    PYTHON,
    '-c',
    script,
    Buffer.concat([header, payload]).toString('hex'),
    address,
  ]);
}

async function udpSentBy(host) {
  const [, values] = (await host.must(['cat', '/proc/net/snmp'])).match(/^Udp: .*/gm);
  return Number(values.split(' ')[4]);
}

describe.runIf(needs('lab', 'scapy')).concurrent('the reflector on a network', () => {
  it("talks to scapy's STAMP layer from whichever address was called", () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const ask = scapyOn(a);
      const more = ['10.77.0.22/24', 'fd77::22/64', 'fe80::22/64', '169.254.0.22/16'];
      const add = (address) =>
        `address add ${address} dev eth0${address.includes(':') ? ' nodad' : ''}`;
      await b.ip(...more.map(add));
      await a.ip(add('fe80::11/64'), add('169.254.0.11/16'));
      await b.serve([], {
        env: await falseClock({
          kernel: { state: 0, status: 0x2001, esterror: 250, maxerror: 9000 },
        }),
      });

      for (const to of [
        b.address,
        b.address6,
        '10.77.0.22',
        'fd77::22',
        'fe80::22%eth0',
        '169.254.0.22',
      ]) {
        const tlvs = [
          [1, 'abcd'],
          [3, '00000000'],
          [4, '28000000'],
          [99, '01'],
          [7, '00'.repeat(16)],
        ];
        const [plain, full] = await ask(
          { to, seq: 3, ssid: 9, ttl: 37, tos: 0xb8 },
          { to, seq: 4, ssid: 9, tos: 0xb9, tlvs },
        );
        const from = to.replace(/%.*/, '');
        expect(plain).toMatchObject({
          from,
          bytes: 44,
          seq: 0,
          senderSeq: 3,
          ssid: 9,
          ttl: 37,
          tos: 0xb8,
          synchronized: 1,
        });
        expect(plain.errorSeconds).toBeCloseTo(250e-6, 5);
        // DSCP 10 was asked for; 46 arrived, with ECN 1.
        expect(full).toMatchObject({ from, seq: 1, tos: 0x28 });
        expect(full.tlvs).toEqual([
          [0, 1, 'abcd'],
          [0, 3, '01020102'],
          [0, 4, '2ae40000'],
          [0x80, 99, '01'],
          [0, 7, expect.stringMatching(/^0{8}(?!0{8}).{16}02000000$/)],
        ]);
      }
    }));

  it('ignores broadcasts, multicasts, port 0 and strangers, and says why', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const ask = scapyOn(a);
      await a.ip(
        'address add 192.0.2.1/32 dev eth0',
        'address add 198.51.100.1/32 dev eth0',
        'address add 2001:db8::1/128 dev eth0 nodad',
        'route add default dev eth0',
      );
      await b.ip(`route add default via ${a.address}`, `route add default via ${a.address6}`);
      const server = await b.serve(['--allow', '198.51.100.0/25']);
      await ask({ to: b.address }, { to: b.address6 });

      await sendFromPort(a, 0, b.address, request());
      const refused = [
        ...['10.77.0.255', '255.255.255.255', '224.0.0.1', 'ff02::1%eth0'].map((to) => ({ to })),
        { to: b.address, port: 19 },
        { to: b.address6, source: '2001:db8::1' },
        ...Array(50).fill({ to: b.address, source: '192.0.2.1' }),
      ];
      const replies = await ask(
        ...refused.map((one) => ({ ...one, silent: true })),
        { to: b.address, source: '198.51.100.1' },
        { to: b.address, port: 862 },
        { to: b.address6, seq: 1 },
      );
      expect(replies.map(({ seq }) => seq)).toEqual([0, 0, 1]);
      expect(await udpSentBy(b)).toBe(3);
      await server.waitFor(/add --allow (192\.0\.2\.1|2001:db8::1)/);
      await server.waitFor(/broadcasts and multicasts/);
      await server.waitFor(/source port is 0/);
      expect(server.stderr.match(/add --allow/g).length).toBeLessThan(3);
    }));

  it('tells how long it held a packet, and follows up rightly after a failed send', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const ask = scapyOn(a);
      const server = await b.serve();
      const probe = (seq, rest) => ({
        to: b.address,
        seq,
        ttl: 37,
        tlvs: [[7, '00'.repeat(16)]],
        ...rest,
      });
      await b.filter('udp dport 5000 drop', 'output');
      const replies = await ask(
        probe(0),
        probe(0, { port: 5000, silent: true }),
        probe(1),
        probe(2),
      );
      expect(replies[2].tlvs[0][2]).toMatch(/^00000001.{16}02000000$/);
      await server.waitFor(/could not be sent \(EPERM\)/);

      server.pause();
      await a.must([
        'sh',
        '-c',
        `until [ "$(cut -d' ' -f3 /proc/${server.pid}/task/*/stat | sort -u)" = T ]; do sleep 0.01; done`,
      ]);
      const held = ask(probe(3, { tlvs: [] }));
      await b.must([
        'sh',
        '-c',
        `until ss -Hlun 'sport = :862' | grep -qv '^UNCONN *0 '; do sleep 0.01; done`,
      ]);
      await sleep(6);
      server.resume();
      const [reply] = await held;
      expect(reply).toMatchObject({ bytes: 44, ttl: 37 });
      expect(reply.heldSeconds).toBeGreaterThan(0.005);
    }));

  const ECHO = `import { createSocket } from 'node:dgram';
    const socket = createSocket('udp4').bind(862);
    socket.on('message', (data, { port, address }) => socket.send(data, port, address));`;
  const partners = [
    ['another pathgauge', (host) => host.spawnPathgauge(['serve']), 'a'],
    ['an echo service', (host) => host.spawnNode(ECHO), 'b'],
  ];
  if (needs('twampy')) {
    partners.push([
      'twampy',
      (host) => host.spawn(['twampy', 'responder', `${host.address}:862`]),
      'b',
    ]);
  }
  it.for(partners)('cannot be set answering %s', ([, start, breaker]) =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const servers = { a: start(a), b: await b.serve() };
      await a.waitForPort(servers.a, 862, 'udp');
      if (breaker === 'a') await servers.a.waitFor(/ready/);
      await sendFromPort(a, 862, b.address, request());
      await servers[breaker].waitFor(/would start a loop/);
      expect(await udpSentBy(b)).toBe(1);
    }),
  );

  it.runIf(needs('twampy'))("answers twampy's sender, twice from one port", () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      await b.serve();
      for (const padding of [0, 214]) {
        const { stdout, stderr } = await a.run([
          'twampy',
          'sender',
          `${b.address}:862`,
          `${a.address}:20000`,
          '-c',
          3,
          '--padding',
          padding,
        ]);
        expect(`${stdout}${stderr}`.match(/(Outbound|Inbound|Roundtrip):.* 0\.0%/g)).toHaveLength(
          3,
        );
      }
    }),
  );
});
