import { z } from 'zod';

export const ROLES = ['agent', 'collector'] as const;
export type Role = (typeof ROLES)[number];

/** ISO 8601, in UTC. */
const time = z.string().nullable();

const task = z.looseObject({
  task: z.string(),
  to: z.string().nullable(),
  state: z.string(),
  next: time,
  runs: z.number(),
  missed: z.number(),
});

/** For an agent, a host that it tests. For a collector, an agent that delivers to it. */
const peer = z.looseObject({
  name: z.string(),
  address: z.string().nullable(),
  state: z.enum(['ok', 'failing', 'quiet', 'unknown']),
  lastSuccess: time,
  lastFailure: time,
  error: z.string().nullable(),
});

const delivery = z.looseObject({
  /** Records that are stored and not yet delivered. */
  backlog: z.number(),
  /** The last delivery that an agent made or a collector took. */
  last: time,
  error: z.string().nullable(),
});

const ring = z.looseObject({
  name: z.string(),
  /** As this host's file has them. */
  members: z.array(z.string()),
  /** A lease needs a majority of each set. There are several while the members change. */
  voters: z.array(z.array(z.string())),
  /** For a child ring, the member that lends its turn in the parent. */
  lender: z.string().nullable(),
  state: z.string(),
  holder: z.string().nullable(),
  generation: z.number(),
  /** The start of the latest round that this host knows of. */
  lastRound: time,
  roundOver: z.boolean().nullable(),
  /** Null for a child ring. */
  nextRound: time,
  passedOver: z.array(z.string()),
  /** Why nobody here may measure. */
  waiting: z.string().nullable(),
  disagreements: z.array(z.looseObject({ member: z.string(), message: z.string() })),
});

const alarms = z.looseObject({
  /** False while another collector on the same archive raises them. */
  leading: z.boolean(),
  rules: z.array(z.looseObject({ name: z.string(), open: z.number() })),
  /** The newest 100. */
  open: z.array(
    z.looseObject({ rule: z.string(), severity: z.string(), at: z.string(), summary: z.string() }),
  ),
  actions: z.array(
    z.looseObject({
      name: z.string(),
      waiting: z.number(),
      sent: z.number(),
      dropped: z.number(),
      lastSent: time,
      error: z.string().nullable(),
    }),
  ),
});

/** What a daemon says of itself. Further fields pass through to `status --json`. */
export const statusSchema = z.looseObject({
  name: z.string().optional(),
  mesh: z.string(),
  /** What an operator should act on. Any makes `status` exit with 1. */
  problems: z.array(z.string()),
  tasks: z.array(task).optional(),
  rings: z.array(ring).optional(),
  alarms: alarms.optional(),
  peers: z.array(peer),
  /** Null for an agent whose mesh has no collector. */
  delivery: delivery.nullable(),
});

/** A status with what every daemon adds to it. */
export const reportSchema = statusSchema.extend({
  role: z.enum(ROLES),
  pid: z.number(),
  started: z.string(),
  time: z.string(),
  clock: z.looseObject({ synchronized: z.boolean(), errorNs: z.number().nullable() }),
  lastDeliveryAgeNs: z.number().nullable(),
});

export type Status = z.infer<typeof statusSchema>;
export type PeerStatus = z.infer<typeof peer>;
export type RingStatus = z.infer<typeof ring>;
export type Report = z.infer<typeof reportSchema>;

export function deliveryAgeNs({ delivery }: Status): number | null {
  return delivery?.last ? Math.max(0, Date.now() - Date.parse(delivery.last)) * 1e6 : null;
}
