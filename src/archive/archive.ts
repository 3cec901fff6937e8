import type { ResultRecord } from '../record/record.js';
import type { Duration, Instant } from '../units/time.js';
import type { Point } from './point.js';
import type { Resolution, Rollup } from './rollup/index.js';

/** On disk in SQLite, for a one-way report of 600 packets. The archive's benchmark checks them. */
export const BYTES_PER_RECORD = 2100;
/** With its digest. */
export const BYTES_PER_ROLLUP = 1650;
/** What stays of a record until its last rollup goes, so that a double is known. */
export const BYTES_PER_RECEIPT = 32;

export interface ArchiveOptions {
  /** The folder of `archive.sqlite`. */
  data?: string | undefined;
  /** A `postgres://` URL, or the path of an SQLite file. It overrides `data`. */
  db?: string | undefined;
  /** With false, a missing archive is an error instead of being made. */
  create?: boolean | undefined;
  /** SQLite keeps a small page cache, which is enough for one host's records. */
  lean?: boolean | undefined;
}

export interface Entry {
  record: ResultRecord;
  packets?: Uint8Array | undefined;
}

/** What a rollup is kept for: one test of one task on one path. Hosts go by their names. */
export interface Series {
  source: string;
  destination: string;
  test: string;
  task: string | null;
}

export interface Filter {
  source?: string | undefined;
  destination?: string | undefined;
  test?: string | undefined;
  /** Null picks the tests that were run by hand. */
  task?: string | null | undefined;
  /** Records that start at or after it, to the millisecond; rollups that reach past it. */
  since?: Instant | Date | undefined;
  /** Records and rollups that start before it. */
  until?: Instant | Date | undefined;
}

export interface StoredRollup extends Series {
  start: Instant;
  end: Instant;
  rollup: Rollup;
}

export interface SeriesPoints {
  series: Series;
  /** Oldest first. An interval without records has none. */
  points: Point[];
}

/** A hop list, from the trace that first showed it. A silent hop is null. */
export interface Route {
  series: Series;
  startMs: number;
  hops: (string | null)[];
  reached: boolean;
}

/** An entry in the history of a topic, such as an alarm's notice. */
export interface ArchiveEvent {
  atMs: number;
  body: string;
}

export interface EventFilter extends Pick<Filter, 'since' | 'until'> {
  topic: string;
  /** At most 100,000, which is the default. */
  limit?: number | undefined;
}

/** The time, in ms, before which retention has removed something. Absent where it has not. */
export type Horizons = Partial<Record<'packets' | 'records' | Resolution, number>>;

/** How long each thing is kept. What is absent or infinite is kept for ever. */
export interface Retention {
  packets?: Duration | undefined;
  records?: Duration | undefined;
  rollups?: Partial<Record<Resolution, Duration>> | undefined;
}

export interface AgentNote {
  name: string;
  /** When it last called. */
  seen: Instant;
  /** Whatever else the collector wants to remember. */
  details?: Record<string, string | number | boolean | null>;
}

export interface Backlog {
  records: number;
  /** The start of the record that has waited longest. */
  oldest: Instant | null;
}

/** Every failure is a `GaugeError` whose message names the archive and the cause. */
export interface Archive {
  /** The file, or the URL without its password. */
  readonly name: string;
  /**
   * Stores all the entries and updates their rollups in one durable transaction, or does nothing.
   * A record with the id and start of an earlier one is a duplicate. `deliver` also puts the new
   * ones in the outbox.
   */
  store(
    entries: readonly Entry[],
    options?: { deliver?: boolean },
  ): Promise<{ stored: number; duplicates: number }>;
  /** Oldest first, read a page at a time. */
  records(filter?: Filter): AsyncIterable<ResultRecord>;
  /** Oldest first. An interval without records has no rollup. */
  rollups(filter: Filter, resolution: Resolution): AsyncIterable<StoredRollup>;
  /** The main figures of `rollups`, far faster, for one series after another that has any. */
  points(filter: Filter, resolution: Resolution): AsyncIterable<SeriesPoints>;
  /** The newest record of each series, among those that the filter picks. */
  latest(filter?: Filter): Promise<ResultRecord[]>;
  /** A text that changes whenever a series gets a newer record. Far cheaper than `latest`. */
  progress(): Promise<string>;
  /**
   * Series by series, oldest first: the hop list in force at `since`, which may have begun long
   * before, and then each trace whose list or `reached` differs from the one before it.
   */
  routes(filter?: Filter): Promise<Route[]>;
  horizons(): Promise<Horizons>;
  /** Small durable state, such as that of the alarms. In the order of the keys. */
  notes(topic: string): Promise<Map<string, string>>;
  /** Sets notes, removes those given as null, and adds to the topic's events: all or nothing. */
  keepNotes(
    topic: string,
    changes: ReadonlyMap<string, string | null>,
    events?: readonly ArchiveEvent[],
  ): Promise<void>;
  /** Newest first. They are kept as long as the longest retention. */
  events(filter: EventFilter): Promise<ArchiveEvent[]>;
  packetsOf(id: string): Promise<Uint8Array | undefined>;
  /** Every series that was ever stored. */
  paths(filter?: Filter): Promise<Series[]>;
  /** The head of the outbox, in the order of storing. Retention never empties the outbox. */
  pending(limit: number): Promise<Entry[]>;
  delivered(ids: readonly string[]): Promise<void>;
  backlog(): Promise<Backlog>;
  noteAgent(note: AgentNote): Promise<void>;
  agents(): Promise<AgentNote[]>;
  /** Removes what is too old, in short transactions. An abort or `close` ends it between two. */
  prune(retention: Retention, now?: Instant, signal?: AbortSignal): Promise<void>;
  /** Waits for the transactions under way. */
  close(): Promise<void>;
}

/** Opens an archive, and makes it or brings it up to this release's version if need be. */
export async function openArchive(options: ArchiveOptions = {}): Promise<Archive> {
  const { openStorage } = await import('./storage/open.js');
  return openStorage(options);
}
