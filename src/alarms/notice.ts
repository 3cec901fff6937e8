import type { Series } from '../archive/archive.js';

export const SEVERITIES = ['info', 'warning', 'critical'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** How `value` and `threshold` are to be read. Loss is in percent. */
export type Unit = 'ns' | 'bps' | 'percent' | 'number';

export interface AffectedPath extends Series {
  /** The worst figure while the alarm was open; null where the rule has none. */
  value: number | null;
}

/** One change of an alarm's state. An open alarm is the notice that raised it. */
export interface Notice {
  /** Unique, and the same on every retry: the alarm's key and its new state. */
  id: string;
  /** The alarm's key, which its two notices share. */
  alarm: string;
  rule: string;
  state: 'raised' | 'cleared';
  severity: Severity;
  /** A figure past a threshold, a dead host, a new route, or a change in a figure's level. */
  kind: 'path' | 'host' | 'route' | 'change';
  /** Each is there if all the paths share it. */
  source?: string;
  destination?: string;
  /** The dead host. */
  host?: string;
  /** The worst first, and at most 100. A dead host's alarm lists none. */
  paths: AffectedPath[];
  pathCount: number;
  figure: string | null;
  unit: Unit | null;
  /** Of the worst path: when raised, and at its worst when cleared. */
  value: number | null;
  threshold: number | null;
  /** When the fault was first seen. Times are ISO 8601. */
  since: string;
  /** When the state changed. */
  at: string;
  /** One line for a person. */
  summary: string;
  diagnosis?: string;
}
