import { describe, expect, it } from 'vitest';
import { RingMachine } from '../../src/ring/protocol/machine.js';
import { DRIFT } from '../../src/ring/protocol/timing.js';
import { breachIn, overlapIn } from './simulator/checks.js';
import { Cluster, namesOf, planOf, settingsOf } from './simulator/cluster.js';
import { simulate } from './simulator/scenario.js';
import { MS, S } from './simulator/world.js';

const protocol = { RingMachine, DRIFT };
const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);
const hostsOf = (turns) => turns.map((turn) => turn.host);
const everyHostOf = (turns) => [...new Set(hostsOf(turns))].sort();
const five = namesOf(5);

/** A ring in calm weather, one second before its third period of 60 s. */
function running(given = {}) {
  const cluster = new Cluster(protocol, planOf({ members: five, ...given })).start();
  cluster.world.runUntil(119 * S);
  return cluster;
}

describe('the ring under random faults', { timeout: 120_000 }, () => {
  it('keeps turns apart, and gives each live member one when the faults end', () => {
    const failures = seeds(300).flatMap((seed) => {
      const { failure } = simulate(protocol, seed);
      return failure ? [`seed ${seed}: ${failure}`] : [];
    });
    expect(failures).toEqual([]);
  });

  it('overlaps once the majority rule is taken out', () => {
    const broken = { ...protocol, majorityOf: () => 1 };
    const overlaps = (seed) => simulate(broken, seed).failure?.startsWith('overlap');
    expect(seeds(50).some(overlaps)).toBe(true);
  });

  it('replays a run from its seed', () => {
    const [first, second] = [7, 7].map((seed) => simulate(protocol, seed).cluster.turns());
    expect(first.length).toBeGreaterThan(0);
    expect(second).toEqual(first);
  });
});

describe('the ring without faults', { timeout: 60_000 }, () => {
  it('goes round in order, on the period, and neither regenerates nor skips', () => {
    const cluster = running();
    cluster.world.runFor(600 * S);
    const turns = cluster.turns('core', 119 * S);
    expect(hostsOf(turns)).toEqual(seeds(10).flatMap(() => five));
    for (const [index, turn] of turns.entries()) {
      const dueNs = index % 5 === 0 ? (120 + 12 * index) * S : turns[index - 1].endNs;
      expect(turn.startNs - dueNs).toBeGreaterThanOrEqual(0);
      expect(turn.startNs - dueNs).toBeLessThan(20 * MS);
    }
    expect(cluster.reports('regenerated', 30 * S)).toEqual([]);
    expect(cluster.reports('skipped', 59 * S)).toEqual([]);
    expect(cluster.reports('passed-over', 59 * S)).toEqual([]);
  });

  it.each([2, 5, 20, 60])('needs at most six messages a member for a turn, among %i', (size) => {
    const cluster = running({ members: namesOf(size), testNs: 900 * MS, timeoutNs: 30 * S });
    const before = cluster.network.sent;
    cluster.world.runFor((1 + 0.92 * size) * S);
    expect(cluster.turns('core', 119 * S)).toHaveLength(size);
    expect((cluster.network.sent - before) / size).toBeLessThanOrEqual(6 * size);
  });

  it("runs a child's round inside each turn of its lender", () => {
    const child = planOf({ name: 'site', members: ['s0', 'h2', 's1'], lender: 'h2' });
    const cluster = running({ child });
    cluster.world.runFor(120 * S);
    const lent = hostsOf(cluster.turns('site', 119 * S));
    expect(lent.sort()).toEqual(['h2', 'h2', 's0', 's0', 's1', 's1']);
    expect(hostsOf(cluster.turns('core', 119 * S))).toEqual([...five, ...five]);
    expect(breachIn(cluster)).toBeUndefined();
  });
});

describe('the ring after one fault', () => {
  it.each([
    [3, true],
    [5, false],
    [30, false],
  ])('goes on with the next in line within a timeout of %i s and 2 s', (timeout, hints) => {
    const cluster = running({ timeoutNs: timeout * S });
    cluster.network.hints = hints;
    cluster.runToTurnOf('h1');
    cluster.host('h1').crash();
    const deathNs = cluster.world.now;
    cluster.world.runFor((timeout + 2) * S);
    expect(cluster.turns('core', deathNs)[0]?.host).toBe('h2');
    expect(cluster.reports('regenerated', deathNs)).toMatchObject([{ host: 'h2', lost: 'h1' }]);
    expect(breachIn(cluster)).toBeUndefined();
  });

  it.each([true, false])('passes over a dead member, which rejoins (hints: %s)', (hints) => {
    const cluster = running();
    cluster.network.hints = hints;
    cluster.host('h2').crash();
    cluster.world.runFor(30 * S);
    const turns = cluster.turns('core', 119 * S);
    expect(hostsOf(turns)).toEqual(['h0', 'h1', 'h3', 'h4']);
    expect(turns[2].startNs - turns[1].endNs).toBeLessThan(hints ? 100 * MS : 2 * S);
    expect(cluster.reports('passed-over', 119 * S)).toMatchObject([{ member: 'h2' }]);
    cluster.host('h2').start();
    cluster.world.runFor(60 * S);
    expect(hostsOf(cluster.turns('core', 179 * S))).toEqual(five);
    expect(cluster.reports('regenerated', 119 * S)).toEqual([]);
  });

  it('skips a turn that would start later than the deviation allows', () => {
    const cluster = running({ deviationNs: 300 * MS });
    cluster.runToTurnOf('h1');
    cluster.host('h2').saveNs = 600 * MS;
    cluster.world.runFor(30 * S);
    expect(hostsOf(cluster.turns('core', 119 * S))).toEqual(['h0', 'h1', 'h3', 'h4']);
    expect(cluster.reports('skipped', 119 * S)).toMatchObject([{ host: 'h2' }]);
    expect(cluster.reports('skipped', 119 * S)[0].turn.lateNs).toBeGreaterThan(600 * MS);
  });

  it.each([false, true])('does nothing on a replayed token (restart: %s)', (restart) => {
    const cluster = running();
    cluster.world.runFor(20 * S);
    const tokens = cluster.network.kept.filter(
      ({ to, message }) => to === 'h2' && message.release?.token?.to === to,
    );
    expect(tokens.length).toBeGreaterThan(0);
    if (restart) {
      cluster.host('h2').crash();
      cluster.host('h2').start();
    }
    const { machine } = cluster.host('h2').seats.get('core');
    for (const { message } of tokens) {
      expect(machine.handle({ kind: 'message', message }, cluster.host('h2').moment())).toEqual([]);
    }
    cluster.world.runFor(30 * S);
    expect(cluster.turns('core', 139 * S)).toEqual([]);
  });

  it('waits on the minority side of a partition, and says who answers', () => {
    const cluster = running();
    cluster.network.isolate(['h0', 'h1']);
    cluster.world.runFor(150 * S);
    expect(everyHostOf(cluster.turns('core', 130 * S))).toEqual(['h2', 'h3', 'h4']);
    const { state, lacking } = cluster.host('h1').seats.get('core').view();
    expect(state).toBe('waiting');
    expect(lacking.answering.toSorted()).toEqual(['h0', 'h1']);
  });

  it('goes on after a reset, when a majority is gone for good', () => {
    const cluster = running();
    for (const name of ['h0', 'h1', 'h2']) cluster.host(name).crash();
    const members = ['h3', 'h4'];
    for (const name of members) cluster.host(name).edit(settingsOf(planOf({ members }), name));
    cluster.world.runFor(90 * S);
    expect(cluster.turns('core', 119 * S)).toEqual([]);
    cluster.host('h3').tell('core', { kind: 'reset' });
    cluster.world.runFor(60 * S);
    expect(everyHostOf(cluster.turns('core', 239 * S))).toEqual(members);
  });

  it('measures on both sides with `partition: continue`, and returns to one token', () => {
    const cluster = running({ partition: 'continue' });
    const mend = cluster.network.isolate(['h0', 'h1']);
    cluster.world.runFor(150 * S);
    expect(everyHostOf(cluster.turns('core', 179 * S))).toEqual(five);
    expect(overlapIn(cluster.turns('core', 179 * S))).toMatch(/^overlap/);
    mend();
    cluster.world.runUntil(419 * S);
    expect(hostsOf(cluster.turns('core', 299 * S)).sort()).toEqual([...five, ...five].sort());
    expect(overlapIn(cluster.turns('core', 299 * S))).toBeUndefined();
  });
});
