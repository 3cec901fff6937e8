import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import type { Archive, Filter, Series } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { Characteristic, Consolidation } from './characteristics.js';
import { dataAttributes, parametersTag } from './message.js';
import type { Grid, Sample } from './samples.js';
import { around, tag, written, type Attributes, type Tag } from './write-xml.js';

/** A series, with every address or name that each end goes by. The first one is shown. */
export interface KnownSeries {
  series: Series;
  src: string[];
  dst: string[];
}

/** What one metadata element describes. */
export interface Measurement extends KnownSeries {
  characteristic: Characteristic;
}

export interface View {
  /** Single records if absent. */
  grid: Grid | undefined;
  consolidation: Consolidation;
}

const PROTOCOLS: Partial<Record<string, string>> = { tcp: 'TCP', gridftp: 'TCP', udp: 'UDP' };
const DATUMS_PER_PIECE = 200;

const labelOf = ({ source, destination, test, task }: Series): string =>
  JSON.stringify([source, destination, test, task]);

export async function knownSeries(
  archive: Archive,
  mesh: Mesh | undefined,
  filter: Filter = {},
): Promise<KnownSeries[]> {
  const latest = new Map(
    (await archive.latest(filter)).map((record) => {
      const { source, destination } = record;
      const series = { ...record, source: source.name, destination: destination.name };
      return [labelOf(series), { source: source.address, destination: destination.address }];
    }),
  );
  return (await archive.paths(filter)).map((series) => {
    const namesOf = (end: 'source' | 'destination'): string[] => {
      const host = mesh?.hosts.get(series[end]);
      const recorded = latest.get(labelOf(series))?.[end];
      return [host?.address, recorded, series[end], host?.heavyAddress].flatMap((it) => it ?? []);
    };
    return { series, src: namesOf('source'), dst: namesOf('destination') };
  });
}

export function measurementsOf(
  known: readonly KnownSeries[],
  characteristics: readonly Characteristic[],
): Measurement[] {
  return known.flatMap((each) =>
    characteristics
      .filter(({ tests }) => tests.includes(each.series.test))
      .map((characteristic) => ({ ...each, characteristic })),
  );
}

/** It depends on names alone, so it outlives a restart and holds on every collector. */
export function keyOf({ series, characteristic }: Measurement): string {
  const hash = createHash('sha256').update(labelOf(series) + characteristic.name);
  return hash.digest('hex').slice(0, 32);
}

/** The parameters that tell a measurement from others of its event type. */
export function parametersOf({ series }: Measurement): Record<string, string | undefined> {
  const { source, destination, test, task } = series;
  return { source, destination, test, task: task ?? undefined, protocol: PROTOCOLS[test] };
}

/** The parameters that say what its values are. */
export function viewParameters({ characteristic }: Measurement, view: View): Attributes {
  const { grid, consolidation } = view;
  return {
    resolution: grid && grid.widthMs / 1000,
    consolidationFunction: grid || consolidation !== 'AVERAGE' ? consolidation : undefined,
    statistic: consolidation === 'AVERAGE' ? characteristic.average : undefined,
  };
}

function endTag(name: string, [value = '']: string[]): Tag {
  return tag(name, { type: isIP(value) ? `ipv${isIP(value)}` : 'hostname', value });
}

/** The content of its metadata element. */
export function description(id: string, measurement: Measurement, more: Attributes = {}): Tag[] {
  const { characteristic, src, dst } = measurement;
  const ends = [endTag('nmwgt:src', src), endTag('nmwgt:dst', dst)];
  return [
    tag(`${characteristic.tool?.subject ?? 'nmwg'}:subject`, { id: `${id}.subject` }, [
      tag('nmwgt:endPointPair', {}, ends),
    ]),
    tag('nmwg:eventType', {}, characteristic.name),
    parametersTag(`${id}.parameters`, {
      ...parametersOf(measurement),
      valueUnits: characteristic.units,
      ...more,
    }),
  ];
}

/** A metadata element and its data, in pieces. Gives nothing, and returns 0, without a datum. */
export async function* dataPieces(
  { id, metadata }: { id: string; metadata: Tag },
  characteristic: Characteristic,
  samples: AsyncIterable<Sample>,
  consolidation: Consolidation,
): AsyncGenerator<string, number> {
  const [start, end] = around('nmwg:data', dataAttributes(id), 1);
  const name = `${characteristic.tool?.datum ?? 'nmwg'}:datum`;
  let [count, piece] = [0, ''];
  for await (const sample of samples) {
    const { startMs, endMs, notes } = sample;
    const time = {
      timeType: 'unix',
      timeValue: startMs / 1000,
      duration: (endMs - startMs) / 1000,
    };
    for (const figures of characteristic.datums(sample, consolidation)) {
      if (count++ === 0) piece = written(metadata, 1) + start;
      const attributes = { ...time, ...figures, valueUnits: characteristic.units, ...notes };
      piece += written(tag(name, attributes), 2);
      if (count % DATUMS_PER_PIECE > 0) continue;
      yield piece;
      piece = '';
    }
  }
  if (count > 0) yield piece + end;
  return count;
}
