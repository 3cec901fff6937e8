import type { Series } from '../../archive/archive.js';
import type { Change, ChangedFigure } from '../change/changes.js';
import type { RouteChange } from '../change/routes.js';

/** `loss` is loss without queueing. `unknown` means that the data cannot decide. */
export type Cause = 'congestion' | 'route' | 'clock' | 'host' | 'loss' | 'unknown';

export type Period = Pick<Change, 'startMs' | 'began' | 'endMs' | 'precisionMs'>;

/** A stretch in which a series' tests failed, or in which it has no records. */
export interface Absence extends Period {
  figure: 'failing' | 'silent';
}

export type Symptom = Change | Absence;
export type SymptomFigure = ChangedFigure | Absence['figure'];

export interface SickPath extends Series {
  /** The main one first. Empty for a new route that changed no figure. */
  symptoms: Symptom[];
  route: Omit<RouteChange, 'series'> | null;
}

/** A directed link, known by the address that it leads to. */
export interface Link {
  /** The hop before it, or the source's name. Null after a silent hop, or if the paths differ. */
  from: string | null;
  /** An address, or the destination's name. Null for a silent hop. */
  to: string | null;
}

/** Links that lie on the same sick paths and on no healthy one: any of them may be at fault. */
export interface Suspect {
  links: Link[];
  /** How many of the sick paths cross them. */
  explains: number;
}

export interface Location {
  /** The fewest that explain every sick path. */
  suspects: Suspect[];
  /** Other sets that are as small. */
  ties: Suspect[][];
  /** False if the search was cut short, so that a smaller set may exist. */
  exact: boolean;
  /** The healthy paths whose links were cleared. */
  healthyPaths: number;
}

export interface Finding extends Period {
  /** What changed, when, in which direction, whether it has ended, and why. */
  sentence: string;
  cause: Cause;
  /** `one-way` holds only if the way back was measured and did not suffer. */
  direction: 'one-way' | 'both' | 'round-trip' | 'unknown';
  /** The host whose clock or whose measuring is at fault. */
  host: string | null;
  /** The path that was asked about, or else the worst, comes first. */
  paths: SickPath[];
  location: Location | null;
  /** Further evidence, and what the data leaves open. */
  notes: string[];
  /** The window that covered all its paths when it began. */
  maintenance: string | null;
  /** When its first path had the same fault before, oldest first. */
  earlier: Period[];
  /** A later finding covers all its paths, and has it among the `earlier`. */
  repeated: boolean;
}
