import { createHash } from 'node:crypto';
import type { Assignment } from '../mesh.js';

const ROOM_FOR_EACH_NS = 50e6;

/**
 * Where in its period a path starts, from 0 up to 1. It depends on names alone, so every host
 * finds the same, and neither a restart nor a change of options moves it.
 */
export function phaseOf({ task, from, to }: Assignment): number {
  const path = JSON.stringify([task.name, from.name, to?.name]);
  return createHash('sha256').update(path).digest().readUIntBE(0, 6) / 2 ** 48;
}

/** The delay of one among `count` that are all due now. A few start almost at once. */
export function staggerNs(assignment: Assignment, count: number, mostNs: number): number {
  return phaseOf(assignment) * Math.min(mostNs, count * ROOM_FOR_EACH_NS);
}
