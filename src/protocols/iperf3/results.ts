import { z } from 'zod';
import { protocolError } from '../exchange.js';

const count = z.int().nonnegative();
const seconds = z.number().min(0).max(1e6);

const streamSchema = z.object({
  bytes: count,
  /** Negative, or that as an unsigned number, where the server does not know. */
  retransmits: z.number(),
  jitter: z.number().nonnegative(),
  /** A receiver's gaps in the numbering, less one for each late packet while any gap is open. */
  errors: z.number(),
  /** A sender's count, or the highest number that a receiver saw. */
  packets: z.number(),
  start_time: seconds,
  end_time: seconds,
});

const resultsSchema = z.object({
  /** Percent of one core. */
  cpu_util_total: z.number().min(0).max(1e6).nullable().catch(null),
  sender_has_retransmits: z.number(),
  congestion_used: z
    .string()
    .regex(/^[\w-]{1,32}$/)
    .optional()
    .catch(undefined),
  streams: z.tuple([streamSchema], streamSchema),
  server_output_text: z.string().optional(),
  server_output_json: z.unknown().optional(),
});

export type StreamResults = z.infer<typeof streamSchema>;
export type Results = z.infer<typeof resultsSchema>;

export function parseResults(json: Buffer, streams: number): Results {
  let value: unknown;
  try {
    value = JSON.parse(json.toString());
  } catch {
    throw protocolError('The results of the iperf3 server are not JSON.');
  }
  const { data, error } = resultsSchema.safeParse(value);
  if (!data) {
    const field = error.issues[0]?.path.join('.') ?? '';
    throw protocolError(`The results of the iperf3 server lack a valid ${field || 'object'}.`);
  }
  if (data.streams.length !== streams) {
    throw protocolError(`The iperf3 server reports ${data.streams.length} of ${streams} streams.`);
  }
  return data;
}

/** The server insists on the client's results, but has printed its report before it reads them. */
export function blankResults(streams: number): object {
  return {
    cpu_util_total: 0,
    cpu_util_user: 0,
    cpu_util_system: 0,
    sender_has_retransmits: 0,
    streams: Array.from({ length: streams }, (_, index) => ({
      // Streams are numbered 1, 3, 4, 5 and so on.
      id: index === 0 ? 1 : index + 2,
      bytes: 0,
      retransmits: -1,
      jitter: 0,
      errors: 0,
      packets: 0,
    })),
  };
}

export const spanNsOf = (stream: StreamResults): number =>
  Math.round((stream.end_time - stream.start_time) * 1e9);

export const cpuShareOf = ({ cpu_util_total: percent }: Results): number | null =>
  percent === null ? null : percent / 100;
