import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startAgent, writeMesh } from '../../scripts/bench/mesh.js';

/** No datagram of a test's set-up has this size. */
const PAYLOAD = 200;
const GAP_MS = 10;
const PATIENCE_MS = 60_000;

/**
 * Keyed agents on a bridge, with a capture of what leaves each host's own interface. Each member
 * tests towards one neighbour, so there are tests without a host in common, which nothing but the
 * ring keeps apart. By default that is the one before it: a holder's successor meets its fault.
 */
export class LabRing {
  /** Each is `{ name, host, capture, agent, target }`. */
  members;
  #file;
  #packets;

  /** `ring` has the keys of the mesh file. The period is so short that the ring never rests. */
  static async start(lab, { size, testMs, ring, towards = -1, filter = 'udp' }) {
    const self = new LabRing();
    const members = await Promise.all(
      (await lab.bridge(size)).map(async (host, i) => ({
        name: `h${i + 1}`,
        host,
        capture: await host.capture(`src host ${host.address} and (${filter})`),
      })),
    );
    members.forEach((member, i) => (member.target = members.at((i + towards) % size)));
    self.members = members;
    // By count, since a test with a duration would end by itself during a pause.
    self.#packets = testMs / GAP_MS;
    const bulk = { test: 'udp', payload: PAYLOAD, gap: `${GAP_MS}ms`, count: self.#packets };
    const pairs = members.map(({ name, target }) => [name, target.name]);
    const names = members.map(({ name }) => name);
    self.#file = await writeMesh(
      Object.fromEntries(members.map(({ name, host }) => [name, host])),
      {
        tasks: { bulk: { ...bulk, pairs, ring: 'core' } },
        rings: { core: { members: names, period: '1s', deviation: '1m', ...ring } },
      },
    );
    await Promise.all(members.map((member) => self.startAgent(member)));
    return self;
  }

  async startAgent(member) {
    member.agent = await startAgent(member.host, this.#file, member.name);
  }

  /** Changes the mesh file under the running agents. */
  edit(change) {
    const mesh = JSON.parse(readFileSync(this.#file, 'utf8'));
    change(mesh);
    writeFileSync(`${this.#file}~`, JSON.stringify(mesh));
    renameSync(`${this.#file}~`, this.#file);
  }

  /** Splits the network, and gives its healing. Packets still leave each host, and are captured. */
  async cutOff(side) {
    const rest = this.members.filter((member) => !side.includes(member));
    const deafen = (members, others) => {
      const addresses = others.map(({ host }) => host.address).join(', ');
      return members.map(({ host }) => host.filter(`ip saddr { ${addresses} } drop`));
    };
    const undoings = await Promise.all([...deafen(side, rest), ...deafen(rest, side)]);
    return () => Promise.all(undoings.map((undo) => undo()));
  }

  /** The captured tests that began after a time, in order. All hosts stamp by one kernel's clock. */
  tests(sinceMs = 0) {
    return this.members
      .flatMap((member) => testsOf(member, this.#packets))
      .filter(({ startMs }) => startMs > sinceMs)
      .sort((x, y) => x.startMs - y.startMs);
  }

  /** Waits until `find` makes something of the tests since a time, and gives that. */
  async until(what, find, { sinceMs = Date.now(), everyMs = 100 } = {}) {
    for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(everyMs)) {
      const found = await find(this.tests(sinceMs));
      if (found) return found;
    }
    const seen = this.tests().slice(-12).map(describeTest);
    const logs = this.members.map(({ name, agent }) => `${name}:\n${agent.stderr.slice(-1500)}`);
    throw new Error([`Waited in vain for ${what}. The last tests:`, ...seen, ...logs].join('\n'));
  }

  /** Waits for a whole test of each member. */
  everyoneMeasures(members = this.members) {
    return this.until('a test of every member', (tests) =>
      members.every((member) => tests.some((test) => test.member === member && test.whole)),
    );
  }

  /** Pauses the holder while it has packets left to send, and gives that test. */
  pauseHolder() {
    const catchOne = async (tests) => {
      const { member, whole, tag } = tests.at(-1) ?? { whole: true };
      if (whole) return undefined;
      member.agent.pause();
      await sleep(100);
      const test = this.tests().at(-1);
      if (test.tag === tag && !test.whole) return test;
      member.agent.resume();
      return undefined;
    };
    return this.until('a test to interrupt', catchOne, { everyMs: 30 });
  }
}

export const unixMsOf = ({ timeNs }) => Number(timeNs / 1000n) / 1000;

/** Bytes 16 to 19 of a test's packets are a tag of its own. */
function testsOf(member, packets) {
  const tests = new Map();
  for (const datagram of member.capture.soFar()) {
    const { payload, sourcePort, destinationPort } = datagram;
    if (payload.length !== PAYLOAD) continue;
    const tag = payload.readUInt32BE(16);
    const endMs = unixMsOf(datagram);
    const test = tests.get(tag) ?? { member, tag, sourcePort, destinationPort, startMs: endMs };
    const sent = (test.sent ?? 0) + 1;
    tests.set(tag, Object.assign(test, { endMs, sent, whole: sent === packets }));
  }
  return [...tests.values()];
}

export function describeTest({ member, startMs, endMs, sent }) {
  const time = (ms) => new Date(ms).toISOString().slice(11, -1);
  return `${member.name} from ${time(startMs)} to ${time(endMs)}, ${sent} packets`;
}

/** Each two tests of which one began between the first and the last packet of the other. */
export function overlapsIn(tests) {
  return tests.flatMap((test, i) =>
    tests
      .slice(i + 1)
      .filter(({ startMs }) => startMs <= test.endMs)
      .map((other) => `${describeTest(test)}; ${describeTest(other)}`),
  );
}
