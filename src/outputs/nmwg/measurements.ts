import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import type { Series } from '../../archive/archive.js';
import { hostOfEnd } from '../../record/interfaces.js';
import { labelOf, type Addresses } from './addresses.js';
import type { Characteristic } from './characteristics.js';
import type { Consolidation } from './datums.js';
import { dataAttributes, parametersTag } from './message.js';
import type { Grid, Sample } from './samples.js';
import { around, tag, written, type Attributes, type Tag } from './write-xml.js';

/** What one metadata element describes. */
export interface Measurement {
  series: Series;
  addresses: Addresses;
  characteristic: Characteristic;
}

export interface View {
  /** Single records if absent. */
  grid: Grid | undefined;
  consolidation: Consolidation;
}

const PROTOCOLS: Partial<Record<string, string>> = { tcp: 'TCP', gridftp: 'TCP', udp: 'UDP' };
const DATUMS_PER_PIECE = 200;

/** Empty for a device as a whole. */
const interfaceOf = ({ destination }: Series): string =>
  destination.slice(hostOfEnd(destination).length + 1);

export function measurementsOf(
  all: readonly Series[],
  characteristics: readonly Characteristic[],
  addresses: Addresses,
): Measurement[] {
  return all.flatMap((series) =>
    characteristics
      .filter(({ tests }) => tests.includes(series.test))
      .filter(({ direction }) => !direction || interfaceOf(series) !== '')
      .map((characteristic) => ({ series, addresses, characteristic })),
  );
}

/** It depends on names alone, so it outlives a restart and holds on every collector. */
export function keyOf({ series, characteristic }: Measurement): string {
  const { name, direction = '' } = characteristic;
  const hash = createHash('sha256').update(labelOf(series) + name + direction);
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

/** The elements of its subject, each with all the values that a request may give for it. */
export function subjectOf(measurement: Measurement): Record<string, string[]> {
  const { series, addresses, characteristic } = measurement;
  const { direction } = characteristic;
  const dst = addresses.of(series, 'destination');
  if (!direction) return { src: addresses.of(series, 'source'), dst };
  const hostName = [hostOfEnd(series.destination), ...dst];
  return { hostName, ifName: [interfaceOf(series)], direction: [direction] };
}

function entityTag(measurement: Measurement): Tag {
  const isPair = !measurement.characteristic.direction;
  const parts = Object.entries(subjectOf(measurement)).map(([name, [value = '']]) => {
    const type = isIP(value) ? `ipv${isIP(value)}` : 'hostname';
    return isPair ? tag(`nmwgt:${name}`, { type, value }) : tag(`nmwgt:${name}`, {}, value);
  });
  return tag(isPair ? 'nmwgt:endPointPair' : 'nmwgt:interface', {}, parts);
}

/** The content of its metadata element. */
export function description(id: string, measurement: Measurement, more: Attributes = {}): Tag[] {
  const { characteristic } = measurement;
  return [
    tag(`${characteristic.tool?.subject ?? 'nmwg'}:subject`, { id: `${id}.subject` }, [
      entityTag(measurement),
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
    // Whole seconds, since perfSONAR's clients pass over any other time.
    const time = {
      timeType: 'unix',
      timeValue: Math.floor(startMs / 1000),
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
