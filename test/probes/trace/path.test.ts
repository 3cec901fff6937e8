import { describe, it } from 'vitest';
import { reportTrace } from '../../../src/probes/trace/report.js';
import { needs, withLab } from '../../lab/index.js';
import { asNobody } from '../unprivileged.js';

const FAMILIES = [
  ['10.77.0.2', '10.77.1.2', '10.77.2.2', '10.77.3.2'],
  ['fd77::2', 'fd77:1::2', 'fd77:2::2', 'fd77:3::2'],
];
const unlimited = { 'net.ipv4.icmp_ratemask': 0, 'net.ipv6.icmp.ratelimit': 0 };
const QUICK = '-i 2ms --timeout 300ms';
const trace = async (host, line) => (await asNobody(host, `trace ${line}`)).record;
const addresses = ({ hops }) => hops.map(({ address }) => address);
const codes = ({ warnings = [] }) => warnings.map(({ code }) => code);
const inBoth = (check) => Promise.all(FAMILIES.map((route) => check(route, route[3])));
const inChain = (use, mtus = []) =>
  withLab(async (lab) => {
    const chain = await lab.chain({ routers: 3, mtus });
    await chain.b.sysctl(unlimited);
    // Neighbour discovery on a new link can take a second.
    await chain.a.must(['ping', '-c1', '-W10', chain.b.address6]);
    await use(chain, lab);
  });

describe
  .runIf(needs('lab', 'nft', 'setpriv', 'ping'))
  .concurrent('trace', { timeout: 60_000 }, () => {
    it("finds every hop and the MTU, twice, within Linux's limits, and sees the MTU grow", ({
      expect,
    }) =>
      inChain(
        async ({ a, b, routers }) => {
          const limits = { 'net.ipv4.icmp_ratemask': 6168, 'net.ipv6.icmp.ratelimit': 1000 };
          await Promise.all([b, ...routers].map((host) => host.sysctl(limits)));
          await inBoth(async (route, to) => {
            for (const options of ['', ' -c 1']) {
              const record = await trace(a, to + options);
              expect(addresses(record)).toEqual(route);
              expect(record).toMatchObject({
                status: 'ok',
                route: { reached: true },
                hops: Array(4).fill({ sent: options ? 1 : 3, lost: 0 }),
                mtu: {
                  bytes: 1400,
                  localBytes: 1500,
                  steps: [{ afterTtl: 2, address: route[1], blackHole: false }],
                },
                timestamps: { send: 'kernel', receive: 'kernel' },
              });
              expect(reportTrace(record)).toContain(`shrinks to 1400 after hop 2 (${route[1]})`);
            }
          });
          await Promise.all([
            routers[1].ip('link set eth1 mtu 1500'),
            routers[2].ip('link set eth0 mtu 1500'),
          ]);
          await inBoth(async (_, to) =>
            expect((await trace(a, `${to} -c 1`)).mtu).toMatchObject({ bytes: 1500, steps: [] }),
          );
        },
        [1500, 1500, 1400],
      ));

    it('searches for a black hole', ({ expect }) =>
      inChain(
        async ({ a, routers }) => {
          await routers[1].filter(
            'icmp type destination-unreachable drop\nicmpv6 type packet-too-big drop',
            'output',
          );
          await inBoth(async (route, to) => {
            const record = await trace(a, `${to} ${QUICK}`);
            expect(record.mtu).toMatchObject({
              bytes: 1400,
              steps: [{ afterTtl: 2, address: route[1], blackHole: true }],
            });
            expect(codes(record)).toEqual(['mtu-black-hole']);
          });
        },
        [1500, 1500, 1400],
      ));

    it('passes a silent hop, and does not call missing answers loss', ({ expect }) =>
      inChain(async ({ a, routers }) => {
        await routers[1].filter(
          'icmp type time-exceeded drop\nicmpv6 type time-exceeded drop',
          'output',
        );
        await routers[0].filter(
          'icmp type time-exceeded numgen inc mod 2 0 drop\nicmpv6 type time-exceeded numgen inc mod 2 0 drop',
          'output',
        );
        await inBoth(async (route, to) => {
          const record = await trace(a, `${to} ${QUICK} -c 4`);
          expect(addresses(record)).toEqual(route.with(1, null));
          expect(record.hops.map(({ lost }) => lost)).toEqual([2, 4, 0, 0]);
          expect(codes(record)).toEqual(['icmp-rate-limit']);
        });
      }));

    it('says why the destination was not reached', ({ expect }) =>
      inChain(async ({ a, routers }) => {
        await routers[1].filter(
          'udp dport 1 reject with icmpx admin-prohibited\nudp dport 2 drop',
          'forward',
        );
        const run = (line) => trace(a, `${line} ${QUICK} -c 1`);
        expect((await run('[fd77:3::2]:1')).route).toEqual({
          reached: false,
          reason: 'prohibited',
          reportedBy: 'fd77:1::2',
        });
        const silent = await run('10.77.3.2:2 --max-silent 2');
        expect([addresses(silent), silent.route.reason]).toEqual([
          ['10.77.0.2', '10.77.1.2', null],
          'silent',
        ]);
        expect((await run('10.77.3.2 --max-hops 2')).route.reason).toBe('max-hops');
        expect(await trace(a, '10.77.3.2:2 --max-time 1s')).toMatchObject({
          status: 'partial',
          error: { code: 'time-limit' },
        });
      }));

    it('invents no hop for a dead host, whose error comes after the timeout', ({ expect }) =>
      withLab(async (lab) => {
        const { a } = await lab.chain();
        const [near, far] = await Promise.all(
          ['10.77.0.99', '10.77.1.99'].map((to) => trace(a, `${to} -c 1`)),
        );
        expect([addresses(near), addresses(far)]).toEqual([[null], ['10.77.0.2', null]]);
        expect(near.route).toMatchObject({ reason: 'host-unreachable', reportedBy: a.address });
        expect(far.route).toMatchObject({ reason: 'host-unreachable', reportedBy: '10.77.0.2' });
      }));

    it('keeps to one of two equal routes', ({ expect }) =>
      inChain(async ({ a, routers: [first, , last] }, lab) => {
        const twin = await lab.host();
        await twin.sysctl({
          ...unlimited,
          'net.ipv4.ip_forward': 1,
          'net.ipv6.conf.all.forwarding': 1,
        });
        for (const [index, router] of [first, last].entries()) {
          await twin.ip(
            `link add eth${index} index ${900 + index} type veth peer name eth2 netns ${router.namespace}`,
          );
          await Promise.all([
            twin.attach(`eth${index}`, 8 + index, 2),
            router.attach('eth2', 8 + index, 1),
          ]);
        }
        await twin.ip(
          'route add 10.77.0.0/24 via 10.77.8.1',
          'route add 10.77.3.0/24 via 10.77.9.1',
          'route add fd77::/64 via fd77:8::1',
          'route add fd77:3::/64 via fd77:9::1',
        );
        // By ports for IPv4, and by flow label for IPv6.
        await first.sysctl({ 'net.ipv4.fib_multipath_hash_policy': 1 });
        await first.ip(
          'route replace 10.77.3.0/24 nexthop via 10.77.1.2 nexthop via 10.77.8.2',
          'route replace fd77:3::/64 nexthop via fd77:1::2 nexthop via fd77:8::2',
        );
        const script = `
        const { trace } = await import(${JSON.stringify(new URL('../../../dist/index.js', import.meta.url).href)});
        for (const [to, vary] of [['10.77.3.2'], ['fd77:3::2'], ['10.77.3.2', true]]) {
          const seen = new Set();
          for (let run = 0; run < (vary ? 20 : 8); run++) {
            const [{ hops }] = await trace(to, { count: 2, interval: '1ms', mtu: false, ...(vary && { sourcePort: 20000 + 37 * run }) });
            hops[1].addresses.forEach((address) => seen.add(address));
          }
          console.log(seen.size);
        }`;
        const { stdout, stderr } = await a.spawnNode(script).finish();
        expect(stdout, stderr).toBe('1\n1\n2\n');
      }));

    it('matches answers that quote only 8 bytes, and distrusts a late one', ({ expect }) =>
      withLab(async (lab) => {
        const { a, b } = await lab.pair();
        await a.ip('route add 10.77.5.0/24 via 10.77.0.2');
        // Plays four hops. The second answers only once the third has been asked.
        const routers = b.spawn([
          '/usr/bin/python3',
          new URL('terse-routers.py', import.meta.url).pathname,
        ]);
        await routers.waitFor(/ready/);
        const record = await trace(a, '10.77.5.4 -c 1 --timeout 1s --no-mtu');
        expect(addresses(record)).toEqual(['10.77.5.1', null, '10.77.5.3', '10.77.5.4']);
        expect(record.route.reached).toBe(true);
      }));
  });
