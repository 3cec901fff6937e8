import { z } from 'zod';

const count = z.int().nonnegative();

/** Of a transfer that a server logged, such as the test `gridftp`. It names no user and no file. */
export const transferFields = {
  transfer: z
    .object({
      bytes: count,
      /** Null where the log does not tell. */
      streams: count.nullable(),
      stripes: count.nullable(),
      bufferBytes: count.nullable(),
      retransmits: count.nullable(),
      /** The end whose server wrote the line. If both keep a log, each has a record. */
      loggedBy: z.enum(['source', 'destination']),
      /** Further addresses of the far end, in a striped transfer. */
      otherPeers: z.array(z.string().max(255)).max(63).optional(),
    })
    .optional(),
};
