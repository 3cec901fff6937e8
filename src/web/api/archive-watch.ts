import type { Archive } from '../../archive/archive.js';
import type { ResultRecord } from '../../record/record.js';
import { seriesOf } from './series.js';

/**
 * Finds the records that other processes store, by the newest of each series. An archive keeps no
 * order of arrival, so a record that is older than its series' newest goes unseen.
 */
export class ArchiveWatch {
  #newest: Map<string, Pick<ResultRecord, 'id' | 'start'>> | undefined;

  /** Whether anything is new since the last look. Each new record goes to `onRecord`. */
  async look(archive: Archive, onRecord?: (record: ResultRecord) => void): Promise<boolean> {
    const first = !this.#newest;
    const latest = await archive.latest({});
    const newest = (this.#newest ??= new Map<string, Pick<ResultRecord, 'id' | 'start'>>());
    let changed = false;
    for (const record of latest) {
      const series = seriesOf(record);
      const key = JSON.stringify(series);
      const before = newest.get(key);
      if (before?.id === record.id) continue;
      if (!first && onRecord) {
        const since = before && new Date(Date.parse(before.start) + 1);
        const until = new Date(record.start);
        for await (const earlier of archive.records({ ...series, since, until })) onRecord(earlier);
        onRecord(record);
      }
      newest.set(key, { id: record.id, start: record.start });
      changed = true;
    }
    return changed && !first;
  }
}
