import { CALM } from './network.js';
import { MS, S } from './world.js';

/** Each begins a fault, and returns what ends it, if anything does. */
const FAULTS = {
  crash({ victim }) {
    victim.crash();
    return () => victim.start();
  },
  crashAtSave({ victim, dice }) {
    victim.diesAtSave = dice.pick(['before', 'after']);
    return () => {
      victim.diesAtSave = undefined;
      victim.start();
    };
  },
  restart({ some }) {
    for (const host of some) {
      host.crash();
      host.start();
    }
  },
  leave({ victim }) {
    victim.leave();
    return () => victim.start();
  },
  pause({ victim }) {
    victim.pause();
    return () => victim.resume();
  },
  slowDisk({ victim, dice }) {
    victim.saveNs = dice.spread(20 * MS, 3 * S);
    return () => (victim.saveNs = MS);
  },
  isolate: ({ network, victim }) => network.isolate([victim.name]),
  partition: ({ network, names }) => network.isolate(names),
  deaf: ({ network, names }) =>
    network.cut((from, to) => !names.includes(from) && names.includes(to)),
  mute: ({ network, names }) =>
    network.cut((from, to) => names.includes(from) && !names.includes(to)),
  /** The victim and the newest voters that it knows of, against the rest. */
  schism({ network, victim, dice }) {
    const voters = dice.pick([...victim.seats.values()])?.view().voters ?? [[]];
    const kept = voters.at(-1).filter((name) => name.includes('new') || dice.chance(0.2));
    return network.isolate([victim.name, ...kept]);
  },
  /** The victim is cut off, while those who voted for it restart. */
  amnesia({ network, victim, cluster }) {
    FAULTS.restart({ some: cluster.hosts.filter((host) => host !== victim) });
    return network.isolate([victim.name]);
  },
  /** Two hosts lose each other, while the rest hear both. */
  bridge({ network, victim, cluster, dice }) {
    const pair = [victim.name, dice.pick(cluster.hosts).name];
    return network.cut((from, to) => pair.includes(from) && pair.includes(to));
  },
  storm({ network, dice, timeoutNs }) {
    const before = network.weather;
    const some = (most) => (dice.chance(0.6) ? dice.between(0, most) : 0);
    network.weather = {
      loss: some(0.5),
      duplication: some(0.3),
      delay: some(0.6),
      longestDelayNs: dice.spread(10 * MS, 3 * timeoutNs),
      falseHints: some(0.1),
    };
    const { weather } = network;
    return () => network.weather === weather && (network.weather = before);
  },
  replay({ network, dice }) {
    const count = Math.min(network.kept.length, dice.int(1, 60));
    for (let done = 0; done < count; done++) network.deliver(dice.pick(network.kept));
  },
  wallStep({ victim, dice }) {
    const wasMs = victim.wallOffsetMs;
    const stepMs = dice.pick([-1, 1]) * dice.spread(100, 86_400_000);
    victim.wallOffsetMs = wasMs + stepMs;
    return () => (victim.wallOffsetMs -= stepMs);
  },
};

/** The steps of the protocol that last milliseconds, and that a random instant would miss. */
const MOMENTS = [
  (message) => message.claim && !message.claim.held,
  (message) => message.release?.token,
  (message) => message.release && !message.release.token,
  (message) => message.vote?.answer === 'granted',
  (message) => message.vote && message.vote.answer !== 'granted',
  (message) => message.electorate.sets.length > 1,
  (message) => message.claim && message.electorate.ballot === message.claim.ballot,
];

/** Schedules faults from now on. All have ended by `endNs`. */
export function scheduleFaults(cluster, endNs) {
  const { world, network } = cluster;
  const { dice } = world;
  const { timeoutNs } = cluster.plans[0];
  // A run with few kinds of fault goes deeper into each than a run with all.
  const kinds = dice.shuffled(Object.keys(FAULTS)).slice(0, dice.int(1, 12));

  const strike = (victim, kind = dice.pick(kinds)) => {
    if (world.now >= endNs) return;
    const share = dice.next();
    const some = cluster.hosts.filter((host) => host === victim || dice.chance(share));
    const names = some.map((host) => host.name);
    world.log?.(`FAULT ${kind}: ${victim.name} or ${names}`);
    const mend = FAULTS[kind]({ cluster, network, dice, timeoutNs, victim, some, names });
    if (!mend) return;
    const lastsNs = dice.chance(0.4) ? dice.spread(MS, timeoutNs) : dice.between(0, 4 * timeoutNs);
    world.at(Math.min(endNs, world.now + lastsNs), () => {
      world.log?.(`MENDED ${kind}: ${victim.name} or ${names}`);
      mend();
    });
  };

  const ambushes = [];
  let step = '';
  network.onSend = (from, message) => {
    const { ballot, step: number } = message.electorate;
    if (message.claim && number > 0 && step !== `${ballot}.${number}`) {
      step = `${ballot}.${number}`;
      if (dice.chance(0.3)) strike(from, 'schism');
    }
    const index = ambushes.findIndex((isMoment) => isMoment(message));
    if (index < 0) return;
    ambushes.splice(index, 1);
    world.after(dice.between(0, 2 * network.latencyNs), () => strike(from));
  };
  for (let left = dice.int(2, 30); left > 0; left--) {
    world.at(dice.between(world.now, endNs), () => {
      if (dice.chance(0.5)) return ambushes.push(dice.pick(MOMENTS));
      const holder = cluster.holder(dice.pick(cluster.plans).name);
      strike((dice.chance(0.6) && holder) || dice.pick(cluster.hosts));
    });
  }
  if (dice.chance(0.25)) FAULTS.storm({ network, dice, timeoutNs });
  world.at(endNs + MS, () => {
    network.weather = CALM;
    network.onSend = undefined;
  });
}
