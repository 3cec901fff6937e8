import type { Archive, Series } from '../../../archive/archive.js';
import type { Link, Segment } from '../../../mesh/links.js';
import type { Mesh } from '../../../mesh/mesh.js';
import type { ResultRecord } from '../../../record/record.js';
import { seriesOf } from '../../series.js';
import { Cadences, freshForMs } from '../paths/cadence.js';
import { worstReading } from '../paths/present.js';
import { eitherOf, type Piece } from '../pieces.js';
import type { History, Period, Reading, StateSource } from '../source.js';
import { stateOfPoll, timelineOf } from './timeline.js';

const UNKNOWN: Reading = { oper: 'Unknown', atMs: null, reason: null, warnings: [] };

const endsOf = ({ source }: Segment): string[] => (source?.kind === 'interface' ? source.ends : []);

function reasonOf({ destination, interface: polled, error }: ResultRecord): string | null {
  const { name } = destination;
  if (!polled) return `${name}: ${error?.message ?? 'not polled'}`;
  if (polled.oper === 'up') return polled.flapped ? `${name}: went down and came back` : null;
  return `${name}: ${polled.admin === 'down' ? 'administratively down' : polled.oper}`;
}

/** Judges segments by the polled state of their interfaces. The worst known one wins. */
export class InterfaceSource implements StateSource {
  readonly #cadences: Cadences;

  constructor(
    private readonly archive: Archive,
    mesh: Mesh | undefined,
    private readonly nowMs: number,
  ) {
    this.#cadences = new Cadences(archive, mesh);
  }

  /** Nothing tells where an interface leads. */
  discover(): Link[] {
    return [];
  }

  async present(segments: readonly Segment[]): Promise<Reading[]> {
    const all: Reading[] = [];
    for (const segment of segments) {
      const ends: Reading[] = [];
      for (const end of endsOf(segment)) ends.push(await this.#read(end));
      const worst = worstReading(ends) ?? UNKNOWN;
      const unknown = ends.filter(({ oper }) => oper === 'Unknown' && worst.oper !== 'Unknown');
      all.push({ ...worst, warnings: unknown.flatMap(({ reason }) => reason ?? []) });
    }
    return all;
  }

  async history(segments: readonly Segment[], period: Period, effort: number): Promise<History[]> {
    const { archive } = this;
    const share = effort / segments.flatMap(endsOf).length;
    const all: History[] = [];
    for (const segment of segments) {
      const timelines: Piece[][] = [];
      let old = false;
      for (const destination of endsOf(segment)) {
        for (const series of await archive.paths({ test: 'snmp', destination })) {
          const [newest] = await archive.latest({ ...series, until: new Date(period.endMs) });
          const cadenceMs = await this.#cadenceOf(series, newest);
          timelines.push(await timelineOf(archive, series, period, { cadenceMs, effort: share }));
          old ||= await this.#polledBefore(series, period.startMs);
        }
      }
      const pieces = eitherOf(timelines);
      all.push({ pieces, firstMs: old ? null : (pieces[0]?.startMs ?? null) });
    }
    return all;
  }

  async #cadenceOf(series: Series, newest: ResultRecord | undefined): Promise<number> {
    return this.#cadences.stated(series, newest) ?? this.#cadences.observed(series, newest);
  }

  async #polledBefore(series: Series, atMs: number): Promise<boolean> {
    for await (const { points } of this.archive.points(
      { ...series, until: new Date(atMs) },
      '1d',
    )) {
      if (points.some(({ endMs }) => endMs <= atMs)) return true;
    }
    return (await this.archive.latest({ ...series, until: new Date(atMs) })).length > 0;
  }

  async #read(destination: string): Promise<Reading> {
    const readings: Reading[] = [];
    const filter = { test: 'snmp', destination, until: new Date(this.nowMs + 1) };
    for (const record of await this.archive.latest(filter)) {
      const atMs = Date.parse(record.end);
      const stale = this.nowMs - atMs > freshForMs(await this.#cadenceOf(seriesOf(record), record));
      readings.push(
        stale
          ? {
              ...UNKNOWN,
              atMs,
              reason: `${destination}: no poll since ${record.end.slice(0, 19)}Z`,
            }
          : { ...UNKNOWN, atMs, oper: stateOfPoll(record), reason: reasonOf(record) },
      );
    }
    return worstReading(readings) ?? { ...UNKNOWN, reason: `${destination}: no snmp record` };
  }
}
