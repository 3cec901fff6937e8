import type { ResultRecord } from '../../record/record.js';
import {
  figureFamilies,
  outcomeFamilies,
  ringFamilies,
  samplesOf,
  searchFamilies,
  type Labels,
  type Sample,
} from './families.js';

const MINUTE_MS = 60_000;
const SHOWN_AT_LEAST_MS = 15 * MINUTE_MS;
/** A path stays known, unshown, so that a daily task keeps its counters and its pace. */
const KNOWN_MS = 48 * 60 * MINUTE_MS;
const MOST_SERIES = 250_000;
const MOST_PATH_SERIES = 2500;
const LONGEST_LABEL = 256;

/** What one record changed. A value of NaN ends a series. */
export interface Change {
  labels: Labels;
  timeMs: number;
  samples: Sample[];
  /** Its path has had a newer record. */
  overtaken: boolean;
}

interface Path {
  labels: Labels;
  /** Replaced, never changed, because the queue of remote write holds them too. */
  series: Map<string, Sample>;
  endMs: number;
  /** As `endMs`, but no two records share one. */
  timeMs: number;
  shownForMs: number;
  /** The sizes and steps that its latest run has reported. One that comes again starts a new run. */
  parts: readonly string[];
}

function keyOf({ family, labels }: Sample): string {
  return labels ? family.name + JSON.stringify(labels) : family.name;
}

/** Valid UTF-8 of a bounded length. */
function labelValue(text: string): string {
  return text.slice(0, LONGEST_LABEL).replace(/\p{Cs}/gu, '\ufffd');
}

function samplesToShow(record: ResultRecord): Sample[] {
  if (record.turn) return samplesOf(record, ringFamilies);
  const outcome = samplesOf(record, outcomeFamilies);
  if (record.status === 'failed' || record.status === 'deferred') return outcome;
  const part = partOf(record);
  // The steps of a search overload the path on purpose, so their loss is not the path's.
  return outcome.concat(
    record.series?.kind === 'search'
      ? samplesOf(record, searchFamilies, { payload: part?.payload ?? '' })
      : samplesOf(record, figureFamilies, part),
  );
}

/** One run of `udp` gives a record for each size and step. */
function partOf({ test, packets, parameters, series }: ResultRecord): Labels | undefined {
  if (test !== 'udp' || !packets) return undefined;
  return {
    payload: labelValue(String(parameters.payload ?? '')),
    ...(series && { step: String(series.step) }),
  };
}

/** The latest figures and the running totals of each task on each path. */
export class Paths {
  readonly #paths = new Map<string, Path>();
  #seriesCount = 0;
  #sweptMs = -Infinity;

  constructor(private readonly mostSeries = MOST_SERIES) {}

  /** Gives nothing where the limits on series leave no room for the record. */
  observe(record: ResultRecord, nowMs: number): Change | undefined {
    if (Math.abs(nowMs - this.#sweptMs) >= MINUTE_MS) this.#forget(nowMs);
    const labels = {
      test: labelValue(record.test),
      task: labelValue(record.task ?? ''),
      source: labelValue(record.source.name),
      destination: labelValue(record.destination.name),
    };
    const key = JSON.stringify(labels);
    const before = this.#paths.get(key);
    const statedMs = Date.parse(record.end);
    // A sample from the future would make a store refuse the true ones that follow it.
    const endMs = statedMs <= nowMs + MINUTE_MS ? statedMs : nowMs;
    const overtaken = before !== undefined && endMs < before.endMs;
    const partLabels = partOf(record);
    const part = partLabels ? Object.values(partLabels).join() : '';
    const continues =
      part !== '' &&
      before !== undefined &&
      before.parts.length > 0 &&
      before.parts.length < MOST_PATH_SERIES &&
      !before.parts.includes(part);

    const series = new Map(before?.series);
    const ended = new Map<string, Sample>();
    if (!overtaken && !continues) {
      for (const [name, sample] of series) {
        if (sample.family.type === 'gauge') ended.set(name, sample);
      }
    }
    const samples: Sample[] = [];
    for (const sample of samplesToShow(record)) {
      const name = keyOf(sample);
      const counts = sample.family.type === 'counter';
      if (counts) sample.value += series.get(name)?.value ?? 0;
      if (counts || !overtaken) series.set(name, sample);
      // Today's total at an earlier time would read as a reset of the counter.
      if (!counts || !overtaken) samples.push(sample);
      ended.delete(name);
    }
    for (const [name, sample] of ended) {
      series.delete(name);
      samples.push({ ...sample, value: NaN });
    }

    const growth = series.size - (before?.series.size ?? 0);
    if (series.size > MOST_PATH_SERIES || this.#seriesCount + growth > this.mostSeries) {
      // What it showed is no longer its latest.
      if (before && !overtaken) this.#remove(key, before);
      return undefined;
    }
    this.#seriesCount += growth;
    if (overtaken) {
      before.series = series;
      return { labels, timeMs: endMs, samples, overtaken };
    }
    const timeMs = Math.max(endMs, (before?.timeMs ?? -Infinity) + 1);
    const paceMs = before ? endMs - before.endMs : Number(record.parameters.reportNs ?? 0) / 1e6;
    const shownForMs = continues ? before.shownForMs : Math.max(SHOWN_AT_LEAST_MS, 3 * paceMs || 0);
    this.#paths.set(key, {
      labels,
      series,
      endMs,
      timeMs,
      shownForMs,
      parts: continues ? [...before.parts, part] : part ? [part] : [],
    });
    return { labels, timeMs, samples, overtaken };
  }

  /** Those whose records have not stopped coming. */
  current(nowMs: number): Pick<Path, 'labels' | 'series'>[] {
    this.#forget(nowMs);
    return [...this.#paths.values()].filter((path) => nowMs - path.endMs <= path.shownForMs);
  }

  #forget(nowMs: number): void {
    this.#sweptMs = nowMs;
    const crowded = this.#seriesCount > this.mostSeries - MOST_PATH_SERIES;
    for (const [key, path] of this.#paths) {
      const keptMs = crowded ? Math.min(path.shownForMs, KNOWN_MS) : KNOWN_MS;
      if (nowMs - path.endMs > keptMs) this.#remove(key, path);
    }
  }

  #remove(key: string, path: Path): void {
    this.#seriesCount -= path.series.size;
    this.#paths.delete(key);
  }
}
