import type { ResultRecord } from '../record/record.js';
import type { PacketRow } from './packet-rows.js';

/** A way to print results. Every piece ends with a line feed; `first` is true once per output. */
export interface Format {
  /** `report` is the probe's own text for a person. */
  record(record: ResultRecord, first: boolean, report: (record: ResultRecord) => string): string;
  /** Closes the output with a probe's summary. Formats for programs have none. */
  summary?(text: string): string;
  packets(record: ResultRecord, first: boolean, rows: Iterable<PacketRow>): Iterable<string>;
}
