import { isIP } from 'node:net';
import { ASSUMED_BPS, lengthOf } from '../mesh/length.js';
import type { Mesh, Ring } from '../mesh/mesh.js';
import { formatDuration } from '../units/duration.js';
import { formatRate } from '../units/rate.js';
import { planOf, type RingPlan } from './plan.js';
import { leaseOf } from './protocol/timing.js';
import { settingsOf } from './settings.js';

/** What `check` shows of a ring. */
export interface RingReport {
  name: string;
  members: string[];
  parent: string | null;
  lender: string | null;
  /** With their followers. A ring without any serves `ring exec`. */
  tasks: string[];
  /** With the rounds of the rings below it. */
  roundNs: number;
  periodNs: number;
}

function roundWarnings(mesh: Mesh, ring: Ring, { roundNs }: RingPlan): string[] {
  // A child's round is part of its parent's, which is the one that must fit.
  if (ring.parent !== undefined || roundNs <= ring.period) return [];
  const children = [...mesh.rings.values()].filter(({ parent }) => parent === ring.name);
  const lent = children.map(({ name }) => name).join(', ');
  return [
    `A round of the ring ${ring.name} takes about ${formatDuration(roundNs)}${lent && `, with that of ${lent},`} ` +
      `and cannot fit its period of ${formatDuration(ring.period)}, so turns will be skipped. ` +
      'Lengthen "period", or shorten the tests.',
  ];
}

function leaseWarnings(
  mesh: Mesh,
  { name, timeout }: Ring,
  { tasks, longest }: RingPlan,
): string[] {
  const warnings = tasks
    .filter((task) => lengthOf(task).guessed)
    .map(
      (task) =>
        `The task ${task.name} sends a count flat out, so the ring ${name} can only guess its length. ` +
        `Below ${formatRate(ASSUMED_BPS)} the lease may cut it short. Give it "duration".`,
    );
  if (!longest?.task) return warnings;
  const leaseNs = leaseOf({ ...settingsOf(mesh, name, ''), longestTestNs: longest.leaseNs });
  if (leaseNs > timeout) {
    warnings.push(
      `The task ${longest.task} needs a lease of ${formatDuration(leaseNs)}, longer than the ` +
        `timeout of the ring ${name} (${formatDuration(timeout)}). If a holder dies, take-over waits for that lease to end.`,
    );
  }
  return warnings;
}

function memberWarnings({ keyFile }: Mesh, { name, members, partition }: Ring): string[] {
  const warnings: string[] = [];
  if (members.length === 2 && partition === 'wait') {
    warnings.push(
      `The ring ${name} has two members, so it stops when either is down. ` +
        'Add a third, or set "partition: continue", which lets tests overlap in a partition.',
    );
  }
  if (keyFile === undefined) {
    warnings.push(
      `The ring ${name} has no key, so anyone whom its members admit can take part. ` +
        'Make one with `pathgauge keygen`, and name it in "key".',
    );
  }
  return warnings;
}

/** A caller is known by its address, so two members need one family. A name may have both. */
function familyWarnings({ hosts }: Mesh, { name, members }: Ring): string[] {
  const [v4, v6] = [4, 6].map((family) =>
    members.find((member) => {
      const { address = '', heavyAddress = address } = hosts.get(member) ?? {};
      return isIP(address) === family && isIP(heavyAddress) === family;
    }),
  );
  if (v4 === undefined || v6 === undefined) return [];
  return [
    `In the ring ${name}, ${v4} has only an IPv4 address and ${v6} only an IPv6 address, so they ` +
      "will refuse each other's messages. Give all members addresses of one family.",
  ];
}

export function checkRings(mesh: Mesh): { rings: RingReport[]; warnings: string[] } {
  const plans = [...mesh.rings.values()].map((ring) => ({ ring, plan: planOf(mesh, ring) }));
  return {
    rings: plans.map(({ ring, plan }) => ({
      name: ring.name,
      members: ring.members,
      parent: ring.parent ?? null,
      lender: ring.lender ?? null,
      tasks: plan.tasks.map(({ name }) => name),
      roundNs: plan.roundNs,
      periodNs: ring.period,
    })),
    warnings: plans.flatMap(({ ring, plan }) => [
      ...roundWarnings(mesh, ring, plan),
      ...leaseWarnings(mesh, ring, plan),
      ...memberWarnings(mesh, ring),
      ...familyWarnings(mesh, ring),
    ]),
  };
}

export function describeRing(ring: RingReport): string {
  const { name, members, parent, lender, tasks, roundNs, periodNs } = ring;
  const start = `Ring ${name}: ${members.length} members`;
  const within = parent === null ? '' : ` in the turn of ${lender ?? ''} in ${parent}`;
  if (tasks.length === 0 && roundNs === 0) {
    return `${start}, no tasks, a round for \`ring exec\`${within || ` every ${formatDuration(periodNs)}`}.`;
  }
  const share = ` every ${formatDuration(periodNs)} (${Math.ceil((100 * roundNs) / periodNs)}%)`;
  return `${start}, a round of about ${formatDuration(roundNs)}${within || share}.`;
}
