import type { SeriesPoints } from '../../archive/archive.js';
import type { Topology } from './topology.js';
import type { Trouble } from './troubles.js';

/** All that is known of a period, against which a trouble is judged. Maps go by `pathKey`. */
export interface Scene {
  untilMs: number;
  /** Every series but the traces. */
  measurements: SeriesPoints[];
  /** The series that measure delay and loss. */
  probes: Map<string, SeriesPoints[]>;
  troubles: Map<string, Trouble[]>;
  topology: Topology;
}
