import { z } from 'zod';

// Not z.int(): a fast interface's count of bytes passes the safe integers within months.
const amount = z.number().nonnegative();

export const MOST_INTERFACES = 256;
export const MOST_FIGURES = 256;
export const FIGURE_NAME = /^[A-Za-z][\w.-]{0,99}$/;

/** The fields of `host` and `command`. */
export const hostFields = {
  host: z
    .object({
      cpus: amount,
      uptimeNs: amount,
      load: z.object({ oneMinute: amount, fiveMinutes: amount, fifteenMinutes: amount }),
      memory: z.object({ totalBytes: amount, availableBytes: amount, swapUsedBytes: amount }),
      /** The kernel's counts since each interface was made. */
      interfaces: z
        .array(
          z.object({
            name: z.string().max(64),
            receiveBytes: amount,
            receivePackets: amount,
            receiveErrors: amount,
            receiveDrops: amount,
            sendBytes: amount,
            sendPackets: amount,
            sendErrors: amount,
            sendDrops: amount,
          }),
        )
        .max(MOST_INTERFACES),
    })
    .optional(),
  /** What a command printed. Null for a figure that it could not take. */
  figures: z
    .record(z.string().regex(FIGURE_NAME), z.number().nullable())
    .refine(
      (figures) => Object.keys(figures).length <= MOST_FIGURES,
      `More than ${MOST_FIGURES} figures`,
    )
    .optional(),
};
