import type { SavedSession } from '../../owp/session.js';
import { PacketRecords } from '../../protocols/owamp/packet-records.js';
import type { Measured } from './client.js';

/** The receiver's records, with the sender's own stamps in place of those that packets carried. */
export function oneWaySession({ data, log }: Measured): SavedSession {
  if (!log) return data;
  const records = new PacketRecords(data.records.length);
  for (let row = 0; row < data.records.length; row++) {
    const record = data.records.at(row);
    const sentNs = log.sentNs[record.sequence] ?? NaN;
    // The format gives a lost packet its scheduled time.
    if (!Number.isNaN(sentNs) && !Number.isNaN(record.receivedNs)) record.sentNs = sentNs;
    records.push(record);
  }
  return { ...data, records };
}
