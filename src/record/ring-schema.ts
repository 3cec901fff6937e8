import { z } from 'zod';

const count = z.int().nonnegative();
const name = z.string().max(64);

/** Of the test `ring`, which measures no path: both of its ends are the host that reports. */
export const ringFields = {
  turn: z
    .object({
      ring: name,
      /** Only a `turn` has a length, from the record's `start` to its `end`. */
      event: z.enum(['turn', 'skipped', 'passed-over', 'regenerated']),
      generation: count,
      /** When the round began, on its opener's clock. The records of one round agree on it. */
      round: z.iso.datetime().optional(),
      /** Against the time when the turn was due; 0 if early. */
      lateNs: z.number().optional(),
      /** Rounds before this one that never opened. */
      missedRounds: count.optional(),
      /** The member that was passed over, or that last had the lost token. */
      member: name.optional(),
      /** Tests that were started, and commands of `ring exec`. */
      tests: count.optional(),
      commands: count.optional(),
      /** The ring in whose turn this one ran, and those to which it was lent. */
      parent: name.optional(),
      lentTo: z.array(name).max(100).optional(),
    })
    .optional(),
};
