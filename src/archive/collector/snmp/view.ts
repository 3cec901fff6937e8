import snmp, { type Varbind } from 'net-snmp';

/** A column, or a scalar with the one index 0. `read` takes a position among the rising indexes. */
interface MibObject {
  oid: string;
  indexes: readonly number[];
  read(row: number): Pick<Varbind, 'type' | 'value'> | undefined;
}

/** In the order of the OIDs. */
export type View = readonly MibObject[];

const { NoSuchObject, NoSuchInstance, EndOfMibView } = snmp.ObjectType;
/** Of the varbinds of a bulk answer, so that it fits one Ethernet frame. */
const BULK_BYTES = 1200;

/** The first position whose index is above this one. */
function rowAfter(indexes: readonly number[], index: number): number {
  let [low, high] = [0, indexes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((indexes[middle] ?? 0) > index) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The index that `oid` has in the object: -1 if it lies before all, and infinite if behind. */
function placeIn(object: MibObject, oid: readonly number[]): number {
  const own = object.oid.split('.').map(Number);
  const at = own.findIndex((number, depth) => number !== oid[depth]);
  if (at < 0) return oid[own.length] ?? -1;
  return (oid[at] ?? -1) < (own[at] ?? 0) ? -1 : Infinity;
}

export function get(view: View, oid: string): Varbind {
  const object = view.find((each) => `${oid}.`.startsWith(`${each.oid}.`));
  if (!object) return { oid, type: NoSuchObject, value: null };
  const row = rowAfter(object.indexes, placeIn(object, oid.split('.').map(Number))) - 1;
  const cell =
    oid === `${object.oid}.${String(object.indexes[row])}` ? object.read(row) : undefined;
  return { oid, ...(cell ?? { type: NoSuchInstance, value: null }) };
}

export function next(view: View, oid: string): Varbind {
  // The library reads the highest numbers as negative ones.
  const numbers = oid.split('.').map((number) => Number(number) >>> 0);
  for (const object of view) {
    const { indexes } = object;
    for (let row = rowAfter(indexes, placeIn(object, numbers)); row < indexes.length; row++) {
      const cell = object.read(row);
      if (cell) return { oid: `${object.oid}.${String(indexes[row])}`, ...cell };
    }
  }
  return { oid, type: EndOfMibView, value: null };
}

/** RFC 3416, section 4.2.3, which lets an answer end early. */
export function bulk(view: View, oids: string[], single: number, repetitions: number): Varbind[] {
  const answer = oids.slice(0, Math.max(0, single)).map((oid) => next(view, oid));
  const sizeOf = ({ oid, value }: Varbind): number =>
    oid.length + (Buffer.isBuffer(value) ? value.length : 0);
  let bytes = answer.reduce((sum, each) => sum + sizeOf(each), 0);
  let from = oids.slice(answer.length);
  for (let round = 0; round < repetitions; round++) {
    const found = from.map((oid) => next(view, oid));
    bytes += found.reduce((sum, each) => sum + sizeOf(each), 0);
    if (bytes > BULK_BYTES && round > 0) break;
    answer.push(...found);
    if (found.every(({ type }) => type === EndOfMibView)) break;
    from = found.map(({ oid }) => oid);
  }
  return answer;
}
