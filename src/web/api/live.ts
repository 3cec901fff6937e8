import type { ServerResponse } from 'node:http';
import { openAlarms } from '../../alarms/history.js';
import type { Archive } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { ResultRecord } from '../../record/record.js';
import type { DashboardSource } from '../source.js';
import { ArchiveWatch } from './archive-watch.js';
import { Streams, type StreamFilter } from './streams.js';

const SHORTEST_PAUSE_MS = 1000;
/** States age and hosts fall quiet without any new record. */
const LONGEST_PAUSE_MS = 30_000;
/** Pages read anew with each revision, so revisions are spaced by what that reading costs. */
const PAUSE_FACTOR = 4;
/** An agent tells of a record before it has stored it. */
const STORING_MS = 500;

export interface Reader {
  read<Result>(work: (archive: Archive) => Promise<Result>): Promise<Result>;
  spentMs(): number;
}

/** Tells that something changed, and streams new records. It rests while nobody asks. */
export class Live {
  readonly #source: DashboardSource;
  readonly #reader: Reader;
  readonly #streams = new Streams();
  /** Only where no daemon passes its records on. */
  readonly #watch: ArchiveWatch | undefined;
  readonly #run = Date.now().toString(36);
  #count = 0;
  #changedMs = -Infinity;
  #revisedMs = performance.now();
  #lookedMs = -Infinity;
  #spentMs = 0;
  #seen: { alarms: string; mesh: Mesh | undefined } | undefined;
  #looking: Promise<void> | undefined;
  #passing: Promise<void> | undefined;
  #poll: NodeJS.Timeout | undefined;

  constructor(source: DashboardSource, reader: Reader) {
    this.#source = source;
    this.#reader = reader;
    this.#watch = source.role === 'dashboard' ? new ArchiveWatch() : undefined;
  }

  get revision(): string {
    return `${this.#run}-${this.#count}`;
  }

  observe(record: ResultRecord): void {
    this.#changedMs = performance.now() + (this.#source.role === 'agent' ? STORING_MS : 0);
    this.#streams.send(record);
  }

  /** Brings `revision` up to date, if it is time to. */
  async refresh(): Promise<void> {
    const costMs = PAUSE_FACTOR * (this.#reader.spentMs() - this.#spentMs);
    const pauseMs = Math.min(Math.max(SHORTEST_PAUSE_MS, costMs), LONGEST_PAUSE_MS);
    await (performance.now() - this.#lookedMs < pauseMs ? this.#looking : this.#look());
  }

  async stream(response: ServerResponse, filter: StreamFilter): Promise<void> {
    // What was stored before now is no news.
    const watch = this.#watch;
    if (watch && this.#streams.count === 0) {
      await (this.#passing ??= this.#reader
        .read((archive) => watch.catchUp(archive))
        .finally(() => (this.#passing = undefined)));
    }
    this.#streams.add(response, filter);
    if (watch) this.#poll ??= setInterval(this.#keepUp.bind(this), SHORTEST_PAUSE_MS / 4);
  }

  close(): void {
    clearInterval(this.#poll);
    this.#poll = undefined;
  }

  #keepUp(): void {
    if (this.#streams.count === 0) this.close();
    // On connecting again, the readers learn the cause.
    else this.refresh().catch(this.#streams.dropAll.bind(this.#streams));
  }

  #look(): Promise<void> {
    return (this.#looking ??= this.#compare().finally(() => (this.#looking = undefined)));
  }

  async #compare(): Promise<void> {
    const spentMs = this.#reader.spentMs();
    const { grown, open } = await this.#reader.read(async (archive) => {
      if (this.#streams.count > 0) await this.#watch?.catchUp(archive, this.observe.bind(this));
      return { grown: await this.#watch?.hasGrown(archive), open: await openAlarms(archive) };
    });
    const nowMs = (this.#lookedMs = performance.now());
    this.#spentMs = spentMs;
    const before = this.#seen;
    const seen = (this.#seen = {
      alarms: open.map(({ id }) => id).join(),
      mesh: this.#source.mesh(),
    });
    const changed = grown === true || seen.alarms !== before?.alarms || seen.mesh !== before.mesh;
    if (
      changed ||
      this.#changedMs > this.#revisedMs ||
      nowMs - this.#revisedMs > LONGEST_PAUSE_MS
    ) {
      this.#count++;
      this.#revisedMs = nowMs;
    }
  }
}
