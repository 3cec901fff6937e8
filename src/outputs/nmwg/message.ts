import type { ResultError } from './result.js';
import { around, DECLARATION, tag, written, type Attributes, type Tag } from './write-xml.js';

export const NAMESPACES = {
  nmwg: 'http://ggf.org/ns/nmwg/base/2.0/',
  nmwgt: 'http://ggf.org/ns/nmwg/topology/2.0/',
  nmwgr: 'http://ggf.org/ns/nmwg/result/2.0/',
  select: 'http://ggf.org/ns/nmwg/ops/select/2.0/',
  owamp: 'http://ggf.org/ns/nmwg/tools/owamp/2.0/',
  summary: 'http://ggf.org/ns/nmwg/characteristic/delay/summary/20070921/',
  iperf: 'http://ggf.org/ns/nmwg/tools/iperf/2.0/',
  netutil: 'http://ggf.org/ns/nmwg/characteristic/utilization/2.0/',
  nmwgtopo3: 'http://ggf.org/ns/nmwg/topology/base/3.0/',
  nmtl2: 'http://ggf.org/ns/nmwg/topology/l2/3.0/',
  ifevt: 'http://ggf.org/ns/nmwg/event/status/base/2.0/',
};

export type Prefix = keyof typeof NAMESPACES;

export interface Frame {
  /** A store is a file of metadata and data. */
  root: 'message' | 'store';
  attributes: Attributes;
  /** Besides `nmwg`. */
  prefixes: readonly Prefix[];
  /** The namespace of a SOAP envelope to put around it. */
  soap?: string | undefined;
}

/** The text before and after a document's metadata and data. */
export function framed({ root, attributes, prefixes, soap }: Frame): [string, string] {
  const declared = Object.fromEntries(
    ['nmwg' as const, ...prefixes].map((prefix) => [`xmlns:${prefix}`, NAMESPACES[prefix]]),
  );
  const layers = [around(`nmwg:${root}`, { ...declared, ...attributes }, 0)];
  if (soap) {
    layers.unshift(around('soap:Envelope', { 'xmlns:soap': soap }, 0), around('soap:Body', {}, 0));
  }
  const [starts, ends] = [layers.map(([start]) => start), layers.map(([, end]) => end)];
  return [DECLARATION + starts.join(''), ends.reverse().join('')];
}

export function parametersTag(id: string, values: Attributes): Tag {
  const parameters = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : tag('nmwg:parameter', { name }, String(value)),
  );
  return tag('nmwg:parameters', { id }, parameters);
}

/** A metadata element and the data element that refers to it. */
export function pair(id: string, metadata: Tag[], data: Tag[], metadataIdRef?: string): string {
  return (
    written(tag('nmwg:metadata', { id, metadataIdRef }, metadata), 1) +
    written(tag('nmwg:data', dataAttributes(id), data), 1)
  );
}

export const dataAttributes = (id: string): Attributes => ({ id: `${id}.data`, metadataIdRef: id });

export function resultPair(id: string, { code, message }: ResultError, asked?: string): string {
  return pair(id, [tag('nmwg:eventType', {}, code)], [tag('nmwgr:datum', {}, message)], asked);
}
