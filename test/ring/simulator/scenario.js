import { Editor } from './changes.js';
import { breachIn } from './checks.js';
import { Cluster, namesOf, planOf, roundNsOf } from './cluster.js';
import { scheduleFaults } from './faults.js';
import { Dice, MS, S } from './world.js';

function sizeOf(dice) {
  if (dice.chance(0.01)) return dice.int(13, 60);
  return dice.chance(0.08) ? dice.int(7, 12) : dice.pick([2, 3, 3, 3, 4, 4, 5, 5, 6]);
}

function drawPlan(dice) {
  const members = namesOf(sizeOf(dice));
  const timing = () => ({
    timeoutNs: dice.int(2, 12) * S,
    deviationNs: dice.pick([1, 2, 10]) * S,
    testNs: dice.spread(200 * MS, members.length > 12 ? S : 4 * S),
  });
  const plan = planOf({ members, ...timing() });
  if (dice.chance(0.05)) plan.partition = 'continue';
  else if (dice.chance(0.2)) {
    const lender = dice.pick(members);
    const site = dice.shuffled([lender, ...namesOf(dice.int(1, 3), 's')]);
    plan.child = planOf({ name: 'site', members: site, lender, ...timing() });
  }
  // From a saturated ring to one that mostly rests.
  plan.periodNs = Math.ceil((roundNsOf(plan) * dice.pick([0.7, 1.1, 1.5, 3])) / S) * S;
  if (plan.child) plan.child.periodNs = plan.periodNs;
  return plan;
}

/** Time to outwait a lease, to be next in line and to finish a round, with one more to spare. */
function patienceNs(plans) {
  const LONGEST_LEASE_NS = 12 * S;
  const roundNs = plans.reduce((sum, plan) => sum + roundNsOf(plan), plans[0].periodNs);
  return 3 * plans.length * LONGEST_LEASE_NS + 3 * roundNs;
}

/** Runs until each of the plans' `wanted` has had a turn from now on. Returns those who had none. */
function starved(cluster, plans, dead) {
  const { world } = cluster;
  const hungry = new Set(
    plans.flatMap(({ name, wanted }) =>
      wanted.filter((member) => !dead.includes(member)).map((member) => `${member} in ${name}`),
    ),
  );
  const endNs = world.now + patienceNs(plans);
  let seen = world.turns.length;
  while (hungry.size > 0 && world.now < endNs) {
    world.runFor(S);
    for (const turn of world.turns.slice(seen)) {
      if (turn.untilNs > turn.startNs) hungry.delete(`${turn.host} in ${turn.ring}`);
    }
    seen = world.turns.length;
  }
  return [...hungry];
}

/**
 * One run, wholly decided by its seed: faults and edits, then calm, then perhaps the loss for good
 * of the former members and a minority. `failure` is a sentence, or undefined if all held.
 */
export function simulate(protocol, seed, trace) {
  const plan = drawPlan(new Dice(~seed));
  const cluster = new Cluster(protocol, plan, { seed, trace });
  const { world, network } = cluster;
  const { dice } = world;
  world.log?.(JSON.stringify(plan));
  const faultsEndNs = Math.min(120 * S, dice.between(4, 8) * plan.timeoutNs + plan.periodNs);
  network.latencyNs = dice.spread(MS / 5, 80 * MS);
  network.hints = dice.chance(0.6);

  const overruns = dice.pick([0.1, 0.3, 1]);
  const equip = (host) => {
    host.rate = 1 + protocol.DRIFT * dice.pick([0, 1, dice.next()]);
    host.wallOffsetMs = dice.pick([-1, 1]) * dice.spread(1, dice.chance(0.1) ? 3_600_000 : 200);
    host.saveNs = dice.spread(MS / 10, 10 * MS);
    // Under faults a turn may be empty or overrun its plan.
    host.turnNs = ({ testNs, definition: { timeoutNs } }) => {
      if (world.now >= faultsEndNs || !dice.chance(overruns)) return testNs;
      return Math.min(dice.pick([MS, 2 * testNs, 3 * timeoutNs]), faultsEndNs - world.now);
    };
    return host;
  };
  const startsNs = dice.pick([0, S, faultsEndNs / 2]);
  for (const host of cluster.hosts) {
    equip(host);
    world.at(dice.between(0, startsNs), () => host.start());
  }
  scheduleFaults(cluster, faultsEndNs);
  const keep = plan.child?.lender;
  const editors = cluster.plans.map((each) => new Editor(cluster, each, { keep, equip }));
  for (const editor of editors) if (dice.chance(0.45)) editor.schedule(faultsEndNs);

  const hunger = (phase, dead = []) => {
    world.log?.(`PHASE ${phase} ${dead}`);
    const plans = editors.map((editor) => ({ ...editor.plan, wanted: editor.undisputed }));
    const hungry = starved(cluster, plans, dead);
    return hungry.length > 0 ? `starved ${phase}: ${hungry.join(', ')}` : undefined;
  };
  // With `partition: continue`, turns need only be apart once the ring has settled.
  const continues = plan.partition === 'continue';
  let exclusiveFromNs = continues ? Infinity : 0;
  let failure;
  try {
    world.runUntil(faultsEndNs + S);
    cluster.start();
    failure = hunger('after the faults');
    if (!failure && (continues || dice.chance(0.3))) {
      for (const editor of editors) editor.finish();
      failure = hunger('once the files agree');
      if (continues) exclusiveFromNs = world.now;
      // One more round, in which the voters catch up with the files.
      failure ??= hunger('in calm') ?? hunger('after losses', retire(cluster, editors, keep));
    }
  } catch (error) {
    failure = `thrown at ${world.now / S} s: ${error.stack}`;
  }
  return { failure: breachIn(cluster, exclusiveFromNs) ?? failure, cluster };
}

/** Switches off every former member, and up to a minority of each ring's present ones. */
function retire(cluster, editors, keep) {
  const { dice } = cluster.world;
  const dead = editors.flatMap(({ plan, everyone }) => [
    ...everyone.filter((name) => !plan.members.includes(name)),
    ...dice
      .shuffled(plan.members.filter((name) => name !== keep))
      .slice(0, dice.int(0, Math.min(3, Math.floor((plan.members.length - 1) / 2)))),
  ]);
  for (const name of dead) cluster.host(name).crash();
  return dead;
}
