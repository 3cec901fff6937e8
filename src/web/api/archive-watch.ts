import type { Archive } from '../../archive/archive.js';
import type { ResultRecord } from '../../record/record.js';
import { seriesOf } from './series.js';

/**
 * Finds the records that other processes store, by the newest of each series. An archive keeps no
 * order of arrival, so a record that is older than its series' newest goes unseen.
 */
export class ArchiveWatch {
  readonly #newest = new Map<string, Pick<ResultRecord, 'id' | 'start'>>();
  #progress: string | undefined;

  /** Whether anything is new since the last call. It reads no record. */
  async hasGrown(archive: Archive): Promise<boolean> {
    const before = this.#progress;
    this.#progress = await archive.progress();
    return before !== undefined && before !== this.#progress;
  }

  /** Each record since the last call goes to `onRecord`, or without one is passed over. */
  async catchUp(archive: Archive, onRecord?: (record: ResultRecord) => void): Promise<void> {
    for (const record of await archive.latest({})) {
      const series = seriesOf(record);
      const key = JSON.stringify(series);
      const before = this.#newest.get(key);
      if (before?.id === record.id) continue;
      if (onRecord) {
        const since = before && new Date(Date.parse(before.start) + 1);
        const until = new Date(record.start);
        for await (const earlier of archive.records({ ...series, since, until })) onRecord(earlier);
        onRecord(record);
      }
      this.#newest.set(key, { id: record.id, start: record.start });
    }
  }
}
