import type { Archive, Series } from '../../../archive/archive.js';
import { DEGRADED_LOSS_PERCENT, JUDGING_TESTS, pairKey } from '../../../mesh/links.js';
import type { Link, Segment, SegmentEnd } from '../../../mesh/links.js';
import type { Mesh } from '../../../mesh/mesh.js';
import type { ResultRecord } from '../../../record/record.js';
import { plannedSeries, seriesKey, seriesOf } from '../../series.js';
import { chainOf, eitherOf } from '../pieces.js';
import type { History, Period, Reading, StateSource } from '../source.js';
import { Cadences } from './cadence.js';
import { seenBefore, tracksOf, type Wanted } from './history.js';
import { isScheduled, Pairs, type Lane } from './lanes.js';
import { NO_RECORD, readingOfRecord, worstReading } from './present.js';
import { Reader } from './reader.js';
import { piecesOf } from './track.js';

function linkOf({ source, destination }: Series): Link {
  const [from, to] = source < destination ? [source, destination] : [destination, source];
  const name = `${from} <-> ${to}`;
  const end = (host: string): SegmentEnd => ({ name: host, role: 'EndPoint', host });
  const segment: Segment = {
    name,
    type: 'NREN_Link',
    domain: null,
    ends: [end(from), end(to)],
    admin: 'NormalOperation',
    degradedLossPercent: DEGRADED_LOSS_PERCENT,
    source: { kind: 'path', from, to, bothWays: true },
  };
  return { name, globalName: name, segments: [segment] };
}

const lanesIn = (pairs: Pairs, { source }: Segment): Lane[] =>
  source?.kind === 'path' ? pairs.lanesOf(source) : [];

/** Judges segments by the loss of the delay and rtt tests between their hosts. */
export class PathSource implements StateSource {
  readonly #planned: Series[];
  readonly #context: { reader: Reader; cadences: Cadences; nowMs: number };

  private constructor(
    archive: Archive,
    private readonly mesh: Mesh | undefined,
    nowMs: number,
    private readonly stored: Series[],
    private readonly newest: Map<string, ResultRecord>,
  ) {
    this.#planned = plannedSeries(mesh);
    const reader = new Reader(archive, stored.length);
    this.#context = { reader, cadences: new Cadences(archive, mesh), nowMs };
  }

  static async open(archive: Archive, mesh: Mesh | undefined, nowMs: number) {
    const stored = (await archive.paths()).filter(({ test }) => JUDGING_TESTS.includes(test));
    const newest = new Map<string, ResultRecord>();
    for (const test of new Set(stored.map((series) => series.test))) {
      for (const record of await archive.latest({ test, until: new Date(nowMs + 1) })) {
        newest.set(seriesKey(seriesOf(record)), record);
      }
    }
    return new PathSource(archive, mesh, nowMs, stored, newest);
  }

  discover(): Link[] {
    const pairs = new Map(
      [...this.stored, ...this.#planned]
        .filter(({ source, destination }) => source !== destination)
        .map((series) => [pairKey(series.source, series.destination), series]),
    );
    return [...pairs].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, series]) => linkOf(series));
  }

  async present(segments: readonly Segment[]): Promise<Reading[]> {
    const measured = new Pairs([...this.newest.values()].map(seriesOf));
    const expected = this.mesh ? new Pairs(this.#planned) : measured;
    const all: Reading[] = [];
    for (const segment of segments) {
      const due = lanesIn(expected, segment).map(isScheduled);
      const lanes: Reading[] = [];
      for (const [at, lane] of lanesIn(measured, segment).entries()) {
        const reading = await this.#readLane(lane, segment);
        if (reading.oper !== 'Unknown' || due[at] || reading.atMs !== null) lanes.push(reading);
        if (!due[at]) reading.warnings = [];
      }
      const worst = worstReading(lanes) ?? NO_RECORD;
      const warnings = worst.oper === 'Unknown' ? [] : lanes.flatMap((lane) => lane.warnings);
      all.push({ ...worst, warnings });
    }
    return all;
  }

  async history(segments: readonly Segment[], period: Period, effort: number): Promise<History[]> {
    const stored = new Pairs(this.stored);
    const seriesIn = (segment: Segment): Series[] =>
      lanesIn(stored, segment).flatMap(({ series }) => series);
    const wanted = new Map<string, Wanted>();
    for (const segment of segments) {
      for (const series of seriesIn(segment)) {
        const key = seriesKey(series);
        const other = wanted.get(key)?.degradedPercent ?? Infinity;
        const degradedPercent = Math.min(segment.degradedLossPercent, other);
        wanted.set(key, { series, degradedPercent, newest: this.newest.get(key) });
      }
    }
    const tracks = await tracksOf(this.#context, [...wanted.values()], period, effort);
    const firstOf = (series: Series): number =>
      tracks.get(seriesKey(series))?.spans[0]?.startMs ?? Infinity;
    const late = [...wanted.values()]
      .map(({ series }) => series)
      .filter((series) => firstOf(series) > period.startMs);
    const old = await seenBefore(this.#context.reader, late, period.startMs);

    const active = new Pairs([...tracks.values()].map(({ series }) => series));
    return segments.map((segment) => {
      const timelineOf = (lane: Lane) =>
        eitherOf(
          lane.series.map((series) => {
            const track = tracks.get(seriesKey(series));
            return track ? piecesOf(track, segment.degradedLossPercent) : [];
          }),
        );
      const lanes = lanesIn(active, segment);
      const due = lanes.filter(isScheduled);
      const all = seriesIn(segment);
      const firstMs = Math.min(...all.map(firstOf));
      const isNew = firstMs < Infinity && !all.some((series) => old.has(seriesKey(series)));
      return {
        pieces: due.length > 0 ? chainOf(due.map(timelineOf)) : eitherOf(lanes.map(timelineOf)),
        firstMs: isNew && firstMs > period.startMs ? firstMs : null,
      };
    });
  }

  /** An unknown direction carries its reason as a warning too. */
  async #readLane({ from, to, series: all }: Lane, segment: Segment): Promise<Reading> {
    const readings: Reading[] = [];
    for (const series of all) {
      const record = this.newest.get(seriesKey(series));
      if (!record) continue;
      readings.push(
        await readingOfRecord(this.#context, series, record, segment.degradedLossPercent),
      );
    }
    const worst = worstReading(readings) ?? { ...NO_RECORD, reason: `${from} -> ${to}: no record` };
    return { ...worst, warnings: worst.oper === 'Unknown' && worst.reason ? [worst.reason] : [] };
  }
}
