import { z } from 'zod';
import { bytes, defineMessage } from '../../protocols/peer/message.js';
import { CONGESTION_NAME, TCP_LIMITS } from './limits.js';

export const TOKEN_BYTES = 16;
export const MARKS_PER_REPORT = 16;

const count = z.int().nonnegative();
const port = z.int().min(1).max(65_535);
const within = ({ min, max }: { min: number; max: number }) => z.int().min(min).max(max);

export const TcpRequest = defineMessage('tcp', {
  serverSends: z.boolean(),
  streams: within(TCP_LIMITS.streams),
  duration: within(TCP_LIMITS.duration),
  omit: within(TCP_LIMITS.omit),
  rate: within(TCP_LIMITS.rate).optional(),
  buffer: within(TCP_LIMITS.buffer).optional(),
  congestion: z.string().regex(CONGESTION_NAME).optional(),
  dscp: z.int().min(0).max(63),
  latency: z.boolean(),
});

export const TcpOffer = defineMessage('tcp-offer', {
  port,
  /** Opens each data connection. */
  token: bytes(TOKEN_BYTES),
  /** The server's test range, for advice about firewalls. */
  firstPort: port,
  lastPort: port,
  rateCap: z.number().positive().optional(),
  reflectorPort: port.optional(),
});

/** From the client when it has connected, and then from the server when its flow runs. */
export const TcpReady = defineMessage('tcp-ready', {});
export const TcpStop = defineMessage('tcp-stop', {});

/** The server's new marks. It comes without any, too, as a sign of life. */
export const TcpReport = defineMessage('tcp-report', {
  marks: z
    .array(
      z.object({
        atNs: count,
        streamBytes: z.array(z.number().nonnegative()).max(TCP_LIMITS.streams.max),
        cpuNs: z.number().nonnegative(),
        retransmits: count,
        rttNs: count,
        windowBytes: count,
      }),
    )
    .max(MARKS_PER_REPORT),
  facts: z.object({
    congestion: z.string().max(32),
    bufferBytes: count,
    segmentBytes: count,
    optionBytes: count,
    threads: count,
  }),
  end: z.enum(['complete', 'stopped', 'deadline', 'broken']).optional(),
});
