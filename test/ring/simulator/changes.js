import { settingsOf } from './cluster.js';
import { MS, S } from './world.js';

/** Edits one ring's files, host by host. New versions may come before the last is everywhere. */
export class Editor {
  #versions;
  #recruits = 0;
  /** The newest version that each host has been given. */
  #given = new Map();

  /** `keep` stays a member in every version. `equip` gives a new host its clocks. */
  constructor(cluster, plan, { keep, equip }) {
    Object.assign(this, { cluster, keep, equip });
    this.#versions = [plan];
  }

  get plan() {
    return this.#versions.at(-1);
  }

  /** Every host that any version has named. */
  get everyone() {
    return [...new Set(this.#versions.flatMap((plan) => plan.members))];
  }

  /** The members that every host's file names. */
  get undisputed() {
    const files = this.cluster.hosts.flatMap((host) => host.file.get(this.plan.name) ?? []);
    const inAll = (name) => files.every((file) => file.definition.members.includes(name));
    return this.plan.members.filter(inAll);
  }

  /** Gives the newest version to the hosts that were forgotten. */
  finish() {
    for (const name of this.everyone) this.#give(name, this.#versions.length);
  }

  /** Edits end by `endNs`, but may leave out a host that runs an earlier version. */
  schedule(endNs) {
    const { world } = this.cluster;
    for (let left = world.dice.int(1, 6); left > 0; left--) {
      world.at(world.dice.between(world.now, endNs), () => this.#change(endNs));
    }
  }

  #change(endNs) {
    const { world } = this.cluster;
    const plan = this.#draft();
    if (!this.#allowed(plan)) return;
    const version = this.#versions.push(plan);
    const forgetful = world.dice.chance(0.25);
    const spreadNs = Math.min(endNs - world.now, world.dice.spread(10 * MS, 6 * plan.timeoutNs));
    for (const name of this.everyone) {
      if (forgetful && world.hosts.has(name) && world.dice.chance(0.4)) continue;
      world.after(world.dice.between(0, spreadNs), () => this.#give(name, version));
    }
  }

  #give(name, version) {
    if (version <= (this.#given.get(name) ?? 1)) return;
    this.#given.set(name, version);
    const isNew = !this.cluster.world.hosts.has(name);
    const host = this.cluster.host(name);
    host.edit(settingsOf(this.#versions[version - 1], name));
    if (isNew) this.equip(host).start();
  }

  #draft() {
    const { dice } = this.cluster.world;
    const { plan } = this;
    const recruits = () =>
      Array.from({ length: dice.int(1, 3) }, () => `${plan.name}-new${this.#recruits++}`);
    const fewer = () => plan.members.filter((name) => name === this.keep || dice.chance(0.6));
    return dice.pick([
      () => ({ ...plan, members: [...plan.members, ...recruits()] }),
      () => ({ ...plan, members: fewer() }),
      () => ({ ...plan, members: dice.shuffled([...fewer(), ...recruits()]) }),
      () => ({ ...plan, members: dice.shuffled(plan.members) }),
      () => ({ ...plan, timeoutNs: dice.int(2, 12) * S }),
      () => dice.pick(this.#versions),
    ])();
  }

  /**
   * The protocol's assumption: hosts that have never stored the ring's voters are no majority
   * of an edited list. Such a majority, cut off, could not be told from a new ring.
   */
  #allowed({ name, members }) {
    const { hosts } = this.cluster.world;
    const newcomers = members.filter(
      (member) => !(hosts.get(member)?.disk.get(name)?.electorate?.ballot > 0),
    );
    return members.length >= 2 && members.length <= 60 && 2 * newcomers.length <= members.length;
  }
}
