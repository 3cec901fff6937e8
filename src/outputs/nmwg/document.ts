import { interfacesOf } from '../../archive/query/interfaces.js';
import type { DocumentFormat } from '../documents.js';
import { Addresses } from './addresses.js';
import { STANDARD } from './characteristics.js';
import { dataPieces, description, measurementsOf, viewParameters } from './measurements.js';
import type { View } from './measurements.js';
import { framed } from './message.js';
import { gridOf, SampleReader } from './samples.js';
import { tag } from './write-xml.js';

/** An NM-WG store: metadata and data for each characteristic of each series that has a value. */
export const nmwgDocument: DocumentFormat = async function* (archive, query) {
  const { filter, resolution, mesh } = query;
  const view: View = { grid: resolution && gridOf(resolution), consolidation: 'AVERAGE' };
  const all = [...(await archive.paths(filter)), ...(await interfacesOf(archive, filter))];
  const addresses = new Addresses(archive, mesh, { since: filter.since, until: filter.until });
  const measurements = measurementsOf(all, STANDARD, addresses);
  await addresses.read(measurements.map(({ series }) => series));
  const reader = new SampleReader(archive);
  const [start, end] = framed({ root: 'store', attributes: {}, prefixes: ['nmwgt'] });
  yield start;
  let count = 0;
  for (const measurement of measurements) {
    const id = `metadata.${count + 1}`;
    const content = description(id, measurement, viewParameters(measurement, view));
    const head = { id, metadata: tag('nmwg:metadata', { id }, content) };
    const samples = reader.read({ ...filter, ...measurement.series }, view.grid);
    if (yield* dataPieces(head, measurement.characteristic, samples, view.consolidation)) count++;
  }
  yield end;
  return count;
};
