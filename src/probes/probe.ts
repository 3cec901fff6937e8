import type { PacketTrace } from '../metrics/trace.js';
import type { OptionTable, OptionValues } from '../options/table.js';
import type { ResultRecord } from '../record/record.js';
import type { Monotonic } from '../units/time.js';

export interface Progress {
  /** How much of the test is over, from 0 to 1; null for a test without end. */
  fraction: number | null;
  /** A few words, such as `40 sent, 39 received`. */
  text: string;
}

export interface ProbeContext {
  /** Ends the test early. What was measured until then comes as `partial` records. */
  signal?: AbortSignal;
  /** A heavy test sends nothing after this time of `process.hrtime.bigint()`, from either end. */
  deadline?: Monotonic;
  /** For a deadline that may move on while the test queues. It is fixed when the queueing ends. */
  readDeadline?: () => Monotonic;
  /** Receives advice that concerns no figure, such as that others can read the key file. */
  onWarning?: (message: string) => void;
  onProgress?: (progress: Progress) => void;
  /** Receives the packets behind a record, just before the record itself is given out. */
  onPackets?: (record: ResultRecord, trace: PacketTrace) => void;
}

export interface ProbeRunner<Values> {
  /** Yields records as they are ready. It throws for a wrong call only: a failure is a record. */
  run(
    target: string | undefined,
    options: Values,
    context: ProbeContext,
  ): AsyncIterable<ResultRecord>;
  /** The figures of one record, for a person. Errors and warnings are shown by the caller. */
  report(record: ResultRecord): string;
  /** What the records that belong to a `series` show together, for a person. */
  summarize?(records: readonly ResultRecord[]): string;
}

/** A test type. Declaring it loads none of its machinery, so that help stays quick. */
export interface Probe<Table extends OptionTable = OptionTable> {
  name: string;
  summary: string;
  /** Absent from a test of this host alone. */
  target?: { name: string; help: string; optional?: boolean };
  options: Table;
  /** It can fill a link, and so takes the host's lease. */
  heavy?: boolean;
  /** Throws a usage error for options that do not go together. It needs no network or file. */
  check?(values: OptionValues<Table>): void;
  /** For a mesh's plans: the most records of one run or report, and how long that takes. */
  plan?(values: OptionValues<Table>): { records: number; lengthNs: number; reportNs?: number };
  load(): Promise<ProbeRunner<OptionValues<Table>>>;
}
