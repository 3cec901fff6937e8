import type { Archive, Filter } from '../archive/archive.js';
import type { Resolution } from '../archive/rollup/resolutions.js';
import type { Mesh } from '../mesh/mesh.js';

export interface DocumentQuery {
  filter: Filter;
  resolution?: Resolution | undefined;
  mesh?: Mesh | undefined;
  /** The entry of a directory under which the figures go. */
  base?: string | undefined;
  /** Such as `2h`: how far forecasts of delay and loss look back. */
  history?: string | undefined;
}

/**
 * A format that reads the archive in an order of its own. It gives its text in pieces, and
 * returns how many things it found. It throws a usage error for a query that it has no use for.
 */
export type DocumentFormat = (
  archive: Archive,
  query: DocumentQuery,
) => AsyncGenerator<string, number>;

/** The formats that only `query` has, each loaded when it is used. */
export const documents: Record<string, () => Promise<DocumentFormat>> = {
  ldif: async () => (await import('./ldif/document.js')).ldifDocument,
  nmwg: async () => (await import('./nmwg/document.js')).nmwgDocument,
};
