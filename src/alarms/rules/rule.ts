import type { Series } from '../../archive/archive.js';
import { hostOfEnd } from '../../record/interfaces.js';
import type { Severity } from '../notice.js';
import type { Figure, Statistic } from './figures.js';

interface Common {
  name: string;
  severity: Severity;
  /** Names of actions. */
  notify: string[];
  /** How long the fault must last before it counts, and how long it must be gone. */
  forMs: number;
  clearForMs: number;
}

/** An absent list lets everything through. */
interface OnPaths extends Common {
  from?: string[];
  to?: string[];
  tasks?: string[];
  tests?: string[];
  /** Names of rules whose fault on a path explains this one's. */
  unless?: string[];
  gatherMs: number;
  /** A record older than this raises nothing. */
  staleMs: number;
}

export interface ThresholdRule extends OnPaths {
  kind: 'path';
  figure: Figure;
  statistic: Statistic;
  windowMs: number;
  side: 'above' | 'below';
  threshold: number;
  clear: number;
}

export interface RouteRule extends OnPaths {
  kind: 'route';
  /** After this long, what is new counts as normal. */
  acceptMs: number;
}

export interface ChangeRule extends OnPaths {
  kind: 'change';
  figure: Figure;
  /** The smallest change that matters, in the figure's unit. */
  by: number | undefined;
  acceptMs: number;
}

export interface HostRule extends Common {
  kind: 'host';
}

export type PathRule = ThresholdRule | RouteRule | ChangeRule;
export type Rule = PathRule | HostRule;

export function covers({ from, to, tasks, tests }: PathRule, series: Series): boolean {
  const allows = (names: string[] | undefined, name: string | null): boolean =>
    !names || (name !== null && names.includes(name));
  return (
    allows(from, series.source) &&
    allows(to, hostOfEnd(series.destination)) &&
    allows(tasks, series.task) &&
    allows(tests, series.test)
  );
}
