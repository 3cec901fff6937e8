import { recordSchema } from '../../record/schema.js';
import type { ResultRecord } from '../../record/record.js';
import type { Entry } from '../archive.js';
import type { Parcel } from '../delivery/protocol.js';

/** The entry, or why it is refused. Fields that only a newer release knows are kept. */
export function validate({ json, packets }: Parcel): Entry | string {
  let record: unknown;
  try {
    record = JSON.parse(json.toString());
  } catch {
    return 'not JSON';
  }
  const issue = recordSchema.safeParse(record).error?.issues[0];
  if (issue) return `${issue.path.join('.') || 'record'}: ${issue.message}`;
  return { record: record as ResultRecord, packets: packets.length > 0 ? packets : undefined };
}
