import type { Archive, Filter, StoredRollup } from '../../archive/archive.js';
import { gaugesOf } from '../../archive/rollup/gauges.js';
import { RESOLUTIONS, type Resolution } from '../../archive/rollup/resolutions.js';
import { figuresOf, hasFigures, merge, type RollupFigures } from '../../archive/rollup/rollup.js';
import { floorTo, msOf } from '../../archive/storage/tables.js';
import type { Distribution, ResultRecord } from '../../record/record.js';
import type { Attributes } from './write-xml.js';

/** Intervals of `widthMs`, each merged from whole rollups of `level`. */
export interface Grid {
  level: Resolution;
  widthMs: number;
}

/** What a record and a rollup have in common. Of a test that did not run, it has no figure. */
export interface Sample {
  startMs: number;
  endMs: number;
  packets?: ResultRecord['packets'] | null;
  delayNs?: Distribution | null | undefined;
  roundTripNs?: Distribution | null | undefined;
  hops?: ResultRecord['hops'];
  figures: RollupFigures['figures'];
  /** False if any of it was timed by a clock that was not. */
  synchronized: boolean;
  /** How far to trust it. */
  notes: Attributes;
}

export const gridOf = (level: Resolution): Grid => ({ level, widthMs: RESOLUTIONS[level] });

function sampleOfRecord(record: ResultRecord): Sample {
  const ran = hasFigures(record) ? record : undefined;
  const gauges = gaugesOf(record).filter(({ name }) => ran ?? name === 'search.rateBps');
  return {
    startMs: Date.parse(record.start),
    endMs: Date.parse(record.end),
    packets: ran?.packets,
    delayNs: ran?.delayNs,
    roundTripNs: ran?.roundTripNs,
    hops: ran?.hops,
    figures: Object.fromEntries(
      gauges.map(({ name, min }) => [name, { count: 1, min, mean: min, max: min }]),
    ),
    synchronized: record.clock?.synchronized !== false,
    notes: {
      status: record.status === 'partial' ? 'partial' : undefined,
      warnings: record.warnings?.length
        ? record.warnings.map(({ code }) => code).join(' ')
        : undefined,
    },
  };
}

function sampleOfRollup(rollup: StoredRollup['rollup'], startMs: number, widthMs: number): Sample {
  const { records, clock, ...figures } = figuresOf(rollup);
  return {
    startMs,
    endMs: startMs + widthMs,
    ...figures,
    synchronized: clock.unsynchronized === 0,
    notes: { records: records.ok + records.partial, warned: records.warned || undefined },
  };
}

async function* merged(archive: Archive, filter: Filter, { level, widthMs }: Grid) {
  const { since, until } = filter;
  const whole = {
    since: since === undefined ? since : new Date(floorTo(msOf(since), widthMs)),
    until: until === undefined ? until : new Date(Math.ceil(msOf(until) / widthMs) * widthMs),
  };
  // An interval of which retention has taken a part would pass for the whole.
  const keptMs = widthMs > RESOLUTIONS[level] ? (await archive.horizons())[level] : undefined;
  let open: { startMs: number; rollup: StoredRollup['rollup'] } | undefined;
  for await (const { start, rollup } of archive.rollups({ ...filter, ...whole }, level)) {
    const startMs = floorTo(msOf(start), widthMs);
    if (startMs < (keptMs ?? -Infinity)) continue;
    if (open && open.startMs !== startMs) yield sampleOfRollup(open.rollup, open.startMs, widthMs);
    open = { startMs, rollup: open?.startMs === startMs ? merge(open.rollup, rollup) : rollup };
  }
  if (open) yield sampleOfRollup(open.rollup, open.startMs, widthMs);
}

async function* ofRecords(archive: Archive, filter: Filter) {
  for await (const record of archive.records(filter)) yield sampleOfRecord(record);
}

const MOST_KEPT_SAMPLES = 5000;

/** Reads one series at a time. Its characteristics follow each other, and share a short one. */
export class SampleReader {
  #last: { key: string; samples: Sample[] } | undefined;

  constructor(private readonly archive: Archive) {}

  /** Oldest first: records, or the intervals of a grid. */
  async *read(filter: Filter, grid: Grid | undefined): AsyncGenerator<Sample> {
    const key = JSON.stringify([filter, grid], (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    if (this.#last?.key === key) {
      yield* this.#last.samples;
      return;
    }
    const all = grid ? merged(this.archive, filter, grid) : ofRecords(this.archive, filter);
    let samples: Sample[] | undefined = [];
    for await (const sample of all) {
      if (samples && samples.push(sample) > MOST_KEPT_SAMPLES) samples = undefined;
      yield sample;
    }
    this.#last = samples && { key, samples };
  }
}
