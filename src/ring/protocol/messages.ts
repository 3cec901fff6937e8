import { z } from 'zod';
import { defineMessage, type ValueOf } from '../../protocols/peer/message.js';

const MOST_MEMBERS = 1000;
const MOST_TASKS = 5000;
/** A change of members has two sets; a first start has one for each version of the file. */
export const MOST_SETS = 8;

const name = z.string().min(1).max(64);
const names = z.array(name).max(MOST_MEMBERS);
const count = z.int().nonnegative();
const ns = z.number();
/** A year: no lease and no loan is longer. */
const lengthNs = ns.min(0).max(366 * 86_400e9);

/** The hosts whose majority makes a lease. With several sets, it takes a majority of each. */
export const electorateSchema = z.object({
  /** The ballot of the holder that wrote it, and its step. Ballot 0 is a file's own list. */
  ballot: count,
  step: count,
  sets: z
    .array(z.object({ members: names.min(1) }))
    .min(1)
    .max(MOST_SETS),
});

const round = z.object({
  /** The multiple of the period, on the opener's wall clock; in a lent ring, the loan's id. */
  id: ns,
  over: z.boolean(),
  /** It opened later than the deviation allows, so each of its turns is skipped. */
  late: z.boolean(),
  /** Rounds before it that never opened. */
  missed: count,
  /** Members whose turn has been, passed-over ones too. */
  visited: names,
  passedOver: names,
  /** When the next turn is due, from the sending of the message. */
  dueInNs: ns,
});

const definition = z.object({
  members: names,
  periodNs: ns,
  timeoutNs: ns,
  deviationNs: ns,
  partition: z.enum(['wait', 'continue']),
  lender: name.optional(),
  tasks: z.array(z.object({ name, arguments: z.string().max(4096) })).max(MOST_TASKS),
});

/** All that members say to each other. It has one of the parts from `poll` on. */
export const RingMessage = defineMessage('ring.message', {
  ring: name,
  from: name,
  generation: count,
  /** The highest ballot that the sender has voted on. */
  ballot: count,
  /** Every tenure up to this ballot is over for good. */
  settled: count,
  electorate: electorateSchema,
  /** The members in the sender's file, sorted and joined by commas. */
  roll: z.string().max(65 * MOST_MEMBERS),
  /** Of the ring's whole definition in the sender's file. */
  digest: z.string().max(64),

  /** Would a claim succeed? It changes nothing, so a host that is cut off disturbs nobody. */
  poll: z.object({ sentNs: ns }).optional(),
  opinion: z.object({ sentNs: ns, free: z.boolean(), fresh: z.boolean() }).optional(),
  /** Asks for a lease, or renews one that is `held`. `sentNs` comes back in the vote. */
  claim: z
    .object({ ballot: count, sentNs: ns, leaseNs: lengthNs, held: z.boolean(), round })
    .optional(),
  vote: z
    .object({
      ballot: count,
      sentNs: ns,
      leaseNs: lengthNs,
      /** `bound` to another claimant; `stale` if the claim's ballot or electorate is too old. */
      answer: z.enum(['granted', 'bound', 'stale']),
      /** The voter has no memory of what it may have promised before it started. */
      fresh: z.boolean(),
      loan: z.object({ id: ns, forNs: lengthNs }).optional(),
    })
    .optional(),
  /** Frees the sender's votes up to `ballot`. Only the token's receiver gets the definition. */
  release: z
    .object({
      ballot: count,
      token: z
        .object({ to: name, ballot: count, round, definition: definition.optional() })
        .optional(),
    })
    .optional(),
  /** From a lender: renew now, for there is more to borrow. */
  nudge: z.boolean().optional(),
});

export type RingMessage = ValueOf<typeof RingMessage>;
export type Electorate = z.output<typeof electorateSchema>;
export type WireRound = z.output<typeof round>;
export type Definition = z.output<typeof definition>;
export type Claim = NonNullable<RingMessage['claim']>;
export type Vote = NonNullable<RingMessage['vote']>;
export type Release = NonNullable<RingMessage['release']>;
export type Body = Pick<RingMessage, 'poll' | 'opinion' | 'claim' | 'vote' | 'release' | 'nudge'>;
