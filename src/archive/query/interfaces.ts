import { hostOfEnd } from '../../record/interfaces.js';
import type { Archive, Filter, Series } from '../archive.js';

/** The series of the polled interfaces of a filter's destination, such as `edge/eth0` of `edge`. */
export async function interfacesOf(archive: Archive, filter: Filter): Promise<Series[]> {
  const { destination: host, test = 'snmp' } = filter;
  if (host === undefined || test !== 'snmp') return [];
  const polled = await archive.paths({ ...filter, destination: undefined, test });
  return polled.filter(
    ({ destination }) => destination !== host && hostOfEnd(destination) === host,
  );
}

/** What `read` gives for the filter, and among it in order of time what it gives for those. */
export async function* withInterfaces<Row>(
  archive: Archive,
  filter: Filter,
  read: (filter: Filter) => AsyncIterable<Row>,
  placeOf: (row: Row) => { destination: string; startMs: number },
): AsyncGenerator<Row> {
  const names = new Set((await interfacesOf(archive, filter)).map((each) => each.destination));
  if (names.size === 0) {
    yield* read(filter);
    return;
  }
  const own = read(filter)[Symbol.asyncIterator]();
  let next = await own.next();
  for await (const row of read({ ...filter, destination: undefined, test: 'snmp' })) {
    const { destination, startMs } = placeOf(row);
    if (!names.has(destination)) continue;
    for (; !next.done && placeOf(next.value).startMs <= startMs; next = await own.next()) {
      yield next.value;
    }
    yield row;
  }
  for (; !next.done; next = await own.next()) yield next.value;
}
