import { z } from 'zod';

const count = z.int().nonnegative();
const address = z.string().max(80);
const ttl = z.int().min(1).max(255);

/** The fields of `rtt --protocol icmp`, `trace` and `port`. */
export function pathFields<Distribution extends z.ZodType>(distribution: Distribution) {
  const hop = z.object({
    ttl,
    /** The one that answered most often; null for a silent hop. */
    address: address.nullable(),
    addresses: z.array(address).max(100),
    sent: count,
    /** Probes without an answer, which need not be loss on the path. */
    lost: count,
    /** A later hop answered more often, so this one holds back answers. */
    limited: z.boolean(),
    roundTripNs: distribution,
  });
  return {
    /** What PingER reports beyond a distribution. Quartiles are by nearest rank. */
    echoNs: z.object({ mean: z.number(), p25: z.number(), p75: z.number() }).nullable().optional(),
    hops: z.array(hop).max(255).optional(),
    route: z
      .object({
        reached: z.boolean(),
        /** Why not; null if it was. */
        reason: z
          .enum([
            'silent',
            'max-hops',
            'loop',
            'unfinished',
            'prohibited',
            'network-unreachable',
            'host-unreachable',
            'rejected',
          ])
          .nullable(),
        /** Who sent the ICMP error that ended the route. */
        reportedBy: address.nullable(),
      })
      .optional(),
    /** Null where it was not found. Sizes are of whole IP packets. */
    mtu: z
      .object({
        bytes: count,
        localBytes: count,
        /** Each place where it shrinks: on the link after hop `afterTtl`, null if unknown. */
        steps: z
          .array(
            z.object({
              bytes: count,
              afterTtl: count.nullable(),
              address: address.nullable(),
              blackHole: z.boolean(),
            }),
          )
          .max(255),
      })
      .nullable()
      .optional(),
    port: z
      .object({
        state: z.enum(['open', 'refused', 'filtered', 'unreachable', 'unresolved']),
        /** What showed the state, such as `reset`, `silence` or `prohibited`. */
        reason: z.string().max(80),
        reportedBy: address.nullable(),
        /** Null unless the port is open. */
        connectNs: z.number().nullable(),
        retransmits: count,
      })
      .optional(),
  };
}
