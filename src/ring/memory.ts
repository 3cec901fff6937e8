import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Logger } from '../log/log.js';
import { RingFiles } from './memory-files.js';
import { electorateSchema } from './protocol/messages.js';
import type { Memory } from './protocol/types.js';

const VERSION = 1;
const count = z.int().nonnegative();

const fileSchema = z.object({
  version: z.literal(VERSION),
  memory: z.looseObject({
    generation: count,
    ballot: count,
    settled: count,
    promise: z.looseObject({ to: z.string().min(1), leaseNs: z.number().min(0) }).optional(),
    electorate: electorateSchema.optional(),
  }),
});

/** The digest tells apart names that a file system would not, or could not hold. */
function fileOf(ring: string): string {
  const digest = createHash('sha256').update(ring).digest('hex').slice(0, 16);
  return `ring-${ring.replace(/[^\w-]/g, '_').slice(0, 64)}-${digest}.json`;
}

/** What this host must remember of each ring across restarts. */
export class RingStore {
  static open(dataDir: string, log: Logger): RingStore {
    return new RingStore(new RingFiles(dataDir, log));
  }

  private constructor(private readonly files: RingFiles) {}

  /** Never throws: a damaged file is logged and set aside, and the host is then new to the ring. */
  load(ring: string): Memory | undefined {
    return this.files.read(fileOf(ring), fileSchema)?.memory;
  }

  /** Resolves when the memory is on disk. After a rejection, nothing may be promised on it. */
  save(ring: string, memory: Memory): Promise<void> {
    return this.files.write(fileOf(ring), { version: VERSION, memory });
  }
}
