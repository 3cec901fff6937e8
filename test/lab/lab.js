import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FaultyLink } from './faulty-link.js';
import { Host } from './host.js';
import { succeed } from './process.js';

// Reads the names of namespaces until its input closes, which happens however the lab's process
// ends, SIGKILL included. Whatever runs in those namespaces was started by the lab.
const cleaner = `
for namespace in $(cat); do
  for attempt in 1 2 3 4 5; do
    ids=$(ip netns pids "$namespace")
    [ -n "$ids" ] || break
    kill -KILL $ids
  done
  ip netns delete "$namespace"
  rm -rf "/etc/netns/$namespace"
done
rm -rf "$1"`;

/** Makes hosts and links. Each topology is separate from the others, so addresses repeat. */
export class Lab {
  directory = mkdtempSync(join(tmpdir(), 'pathgauge-lab-'));
  #prefix = `pathgauge-${process.pid}-${randomBytes(3).toString('hex')}`;
  #hostCount = 0;
  #deviceIndex = 100;
  #cleaner = spawn('sh', ['-c', cleaner, 'sh', this.directory], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  #cleaned = once(this.#cleaner, 'exit');

  constructor() {
    this.#cleaner.unref();
    this.#cleaner.stdin.unref();
  }

  /** A host with nothing but loopback. */
  async host() {
    if (this.#cleaner.stdin.writableEnded) throw new Error('The lab is closed');
    const namespace = `${this.#prefix}-${this.#hostCount++}`;
    this.#cleaner.stdin.write(`${namespace}\n`);
    const host = new Host(namespace, join(this.directory, namespace));
    mkdirSync(host.directory);
    // `ip netns exec` lays these files over /etc, so that no look-up leaves by a Unix socket either.
    mkdirSync(`/etc/netns/${namespace}`, { recursive: true });
    writeFileSync(
      `/etc/netns/${namespace}/nsswitch.conf`,
      ['passwd', 'group', 'hosts', 'services', 'protocols'].map((db) => `${db}: files\n`).join(''),
    );
    host.setNames({});
    await succeed(['ip', 'netns', 'add', namespace]);
    await Promise.all([
      host.ip('link set lo up'),
      host.sysctl({ 'net.ipv6.conf.all.accept_dad': 0, 'net.ipv6.conf.default.accept_dad': 0 }),
    ]);
    return host;
  }

  /** Two hosts on one veth pair. */
  async pair({ mtu } = {}) {
    const [a, b] = await this.#hosts(2);
    await this.#veth(a, 'eth0', b, 'eth0', mtu);
    await Promise.all([a.attach('eth0', 0, 1), b.attach('eth0', 0, 2)]);
    await Promise.all([a, b].map(linksUp));
    return { a, b };
  }

  /** Two hosts with a faulty link between them; `forward` is from `a` to `b`. */
  async faultyPair({ mtu = 1500, precise = false, ...faults } = {}) {
    const [a, b] = await this.#hosts(2);
    const link = await FaultyLink.open(a, b, precise);
    await link.set(faults);
    await Promise.all([a, b].map((host) => host.ip(`link set eth0 mtu ${mtu} txqueuelen 20000`)));
    await Promise.all([a.attach('eth0', 0, 1), b.attach('eth0', 0, 2)]);
    return { a, b, link };
  }

  /** An array of hosts on one bridge, from 10.77.0.1 on. */
  async bridge(count) {
    const [hub, ...hosts] = await this.#hosts(count + 1);
    await hub.ip('link add hub up type bridge forward_delay 0 mcast_snooping 0');
    await Promise.all(
      hosts.map(async (host, i) => {
        await this.#veth(host, 'eth0', hub, `port${i}`);
        await hub.ip(`link set port${i} master hub up`);
        await host.attach('eth0', 0, i + 1);
      }),
    );
    await Promise.all([hub, ...hosts].map(linksUp));
    return hosts;
  }

  /**
   * Hosts `a` and `b` with routers between them. Link i, counted from `a`, is 10.77.i.0/24 and has
   * `mtus[i]`; its end nearer `a` is .1. A router's eth0 faces `a`, and its eth1 faces `b`.
   */
  async chain({ routers: count = 1, mtus = [] } = {}) {
    const hosts = await this.#hosts(count + 2);
    const routers = hosts.slice(1, -1);
    const links = [];
    for (let i = 0; i <= count; i++) {
      const device = i === 0 ? 'eth0' : 'eth1';
      await this.#veth(hosts[i], device, hosts[i + 1], 'eth0', mtus[i]);
      links.push(
        await Promise.all([hosts[i].attach(device, i, 1), hosts[i + 1].attach('eth0', i, 2)]),
      );
    }
    await Promise.all(routers.map((router) => router.sysctl(routing)));
    await Promise.all(hosts.map(linksUp));
    await Promise.all(hosts.map((host, position) => host.ip(...routesAt(position, links))));
    return { a: hosts[0], b: hosts.at(-1), routers };
  }

  /**
   * Hosts by name, joined by `cables` of two names each. Cable i is 10.77.i.0/24, with .1 at its
   * first end. A device is named after the host that it leads to, and routes are the shortest.
   */
  async network(cables) {
    const names = [...new Set(cables.flat())];
    const made = await this.#hosts(names.length);
    const hosts = Object.fromEntries(names.map((name, i) => [name, made[i]]));
    for (const [i, [a, b]] of cables.entries()) {
      await this.#veth(hosts[a], `eth-${b}`, hosts[b], `eth-${a}`);
      await Promise.all([hosts[a].attach(`eth-${b}`, i, 1), hosts[b].attach(`eth-${a}`, i, 2)]);
    }
    await Promise.all(made.map((host) => host.sysctl({ ...routing, ...asymmetry })));
    await Promise.all(made.map(linksUp));
    await Promise.all(names.map((name) => hosts[name].ip(...shortestRoutes(name, cables))));
    return hosts;
  }

  /** Ends every process in the lab's namespaces, and removes them and the lab's files. */
  async close() {
    this.#cleaner.ref();
    this.#cleaner.stdin.end();
    await this.#cleaned;
  }

  #hosts(count) {
    return Promise.all(Array.from({ length: count }, () => this.host()));
  }

  // With the same index at both ends, the kernel may take a second to notice the carrier.
  #veth(a, aDevice, b, bDevice, mtu = 1500) {
    const end = (device) => `name ${device} index ${this.#deviceIndex++} mtu ${mtu}`;
    return a.ip(`link add ${end(aDevice)} type veth peer ${end(bDevice)} netns ${b.namespace}`);
  }
}

/** Runs a function with a lab of its own, and closes the lab afterwards. */
export async function withLab(use) {
  const lab = new Lab();
  try {
    return await use(lab);
  } finally {
    await lab.close();
  }
}

const routing = {
  'net.ipv4.ip_forward': 1,
  'net.ipv6.conf.all.forwarding': 1,
  'net.ipv4.icmp_ratemask': 0,
  'net.ipv6.icmp.ratelimit': 0,
};

// As hardware routers do, these answer a trace from the interface by which the probe came in.
const asymmetry = { 'net.ipv4.icmp_errors_use_inbound_ifaddr': 1 };

/** A breadth-first walk, since a Map's loop also visits what is added meanwhile. */
function shortestRoutes(start, cables) {
  const gateways = new Map([[start, undefined]]);
  const subnets = new Map();
  for (const [name, gateway] of gateways) {
    for (const [i, ends] of cables.entries()) {
      if (!ends.includes(name) || subnets.has(i)) continue;
      subnets.set(i, gateway);
      const far = 1 - ends.indexOf(name);
      if (!gateways.has(ends[far])) gateways.set(ends[far], gateway ?? `10.77.${i}.${far + 1}`);
    }
  }
  return [...subnets].flatMap(([i, via]) => (via ? `route add 10.77.${i}.0/24 via ${via}` : []));
}

// No default route: an address outside the lab is refused at once, on the sending host.
function routesAt(position, links) {
  return links.flatMap((_, subnet) => {
    if (subnet === position || subnet === position - 1) return [];
    const gateway = subnet > position ? links[position][1] : links[position - 1][0];
    return [
      `route add 10.77.${subnet}.0/24 via ${gateway.address}`,
      `route add fd77:${subnet}::/64 via ${gateway.address6}`,
    ];
  });
}

async function linksUp(host) {
  for (let attempt = 0; attempt < 500; attempt++) {
    const devices = JSON.parse(await succeed(['ip', '-n', host.namespace, '-j', 'address']));
    const ready = ({ operstate, addr_info }) =>
      operstate === 'UP' && addr_info.every((address) => !address.tentative);
    if (devices.filter(({ ifname }) => /^(eth|port|hub)/.test(ifname)).every(ready)) return;
    await sleep(10);
  }
  throw new Error(`The links of ${host.namespace} did not come up`);
}
