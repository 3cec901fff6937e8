import { Host } from './host.js';
import { Network } from './network.js';
import { MS, S, World } from './world.js';

export const namesOf = (count, prefix = 'h') =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** A ring as a mesh file gives it. `child` is a further plan, with a `lender`. */
export const planOf = (given) => ({
  name: 'core',
  periodNs: 60 * S,
  timeoutNs: 5 * S,
  deviationNs: 2 * S,
  partition: 'wait',
  testNs: S,
  ...given,
});

const lends = (plan, member) => plan.child?.lender === member;

const plannedNsOf = (plan, member) =>
  plan.testNs + (lends(plan, member) ? roundNsOf(plan.child) + S : 0);

export const roundNsOf = (plan) =>
  plan.members.reduce((sum, member) => sum + plannedNsOf(plan, member), 0);

const longestTestNsOf = (plan, member) =>
  Math.max(plan.testNs, lends(plan, member) ? longestTestNsOf(plan.child, member) : 0) + S;

export function settingsOf(plan, self) {
  const { name, members, periodNs, timeoutNs, deviationNs, partition, lender, testNs } = plan;
  return {
    name,
    self,
    definition: { members, periodNs, timeoutNs, deviationNs, partition, lender, tasks: [] },
    digest: `${members} ${timeoutNs} ${periodNs}`,
    plannedNs: new Map(members.map((member) => [member, plannedNsOf(plan, member)])),
    longestTestNs: longestTestNsOf(plan, self),
    testNs,
    child: lends(plan, self) ? plan.child.name : undefined,
  };
}

/** The hosts of a ring and of its child, each with its file, none of them started yet. */
export class Cluster {
  constructor(protocol, plan, { seed = 1, trace } = {}) {
    this.world = new World(protocol, seed, trace);
    this.network = new Network(this.world);
    this.plans = plan.child ? [plan, plan.child] : [plan];
    for (const each of this.plans) {
      for (const member of each.members) this.host(member).edit(settingsOf(each, member));
    }
  }

  get hosts() {
    return [...this.world.hosts.values()];
  }

  host(name) {
    return this.world.hosts.get(name) ?? new Host(this.world, this.network, name);
  }

  start() {
    for (const host of this.hosts) host.start();
    return this;
  }

  /** The turns in which traffic could flow, each with its end. */
  turns(ring = 'core', fromNs = 0) {
    return this.world.turns
      .filter((turn) => turn.ring === ring && turn.startNs >= fromNs)
      .map((turn) => ({ ...turn, endNs: Math.min(turn.finishedNs, turn.untilNs) }))
      .filter((turn) => turn.endNs > turn.startNs);
  }

  reports(kind, fromNs = 0) {
    return this.world.reports.filter((report) => report.kind === kind && report.ns >= fromNs);
  }

  /** The host whose turn is running, if any. */
  holder(ring = 'core') {
    const turn = this.world.turns.findLast((each) => each.ring === ring);
    return turn && Math.min(turn.finishedNs, turn.untilNs) > this.world.now
      ? this.host(turn.host)
      : undefined;
  }

  runToTurnOf(name, ring = 'core') {
    const endNs = this.world.now + 3 * this.plans[0].periodNs;
    while (this.holder(ring)?.name !== name) {
      if (this.world.now > endNs) throw new Error(`${name} has no turn in three periods`);
      this.world.runFor(10 * MS);
    }
  }
}
