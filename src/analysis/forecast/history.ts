import type { Archive, Series } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import { networkLossPercent } from '../rank/quality.js';
import { timelineOf, type Timeline } from '../timeline.js';
import type { Sample } from './predictors.js';
import { caveatOf, isSmallTransfers, readRates, type Bound, type RateKind } from './rates.js';
import type { Figure } from './settings.js';

/** The samples of one figure of one series. */
export interface History {
  samples: Sample[];
  /** The end of the newest. */
  newestMs: number | null;
  resolution: Timeline['resolution'];
  kind: RateKind | null;
  bound: Bound;
  notes: string[];
}

export const NO_HISTORY: History = {
  samples: [],
  newestMs: null,
  resolution: 'record',
  kind: null,
  bound: null,
  notes: [],
};

/** Two weeks of five minutes. */
const MOST_POINTS = 4100;

interface Span {
  sinceMs: number;
  untilMs: number;
  nowMs: number;
}

/** With the settings of the newest test. Small transfers count only where there are no others. */
async function rateHistory(archive: Archive, series: Series, span: Span): Promise<History> {
  const all = await readRates(archive, series, span.sinceMs, span.untilMs);
  const chosen = all.find((each) => !isSmallTransfers(each)) ?? all[0];
  if (!chosen) return NO_HISTORY;
  const { samples, newestMs, kind, bound } = chosen;
  const others = all.reduce((sum, each) => sum + each.samples.length, -samples.length);
  const what = kind === 'gridftp' ? 'small transfers' : 'tests with other settings';
  const notes = [...caveatOf(chosen), ...(others > 0 ? [`${what} left out: ${others}`] : [])];
  return { samples, newestMs, kind, bound, resolution: 'record', notes };
}

function valueOf(point: Point, figure: Figure): number | null {
  if (figure === 'loss') return networkLossPercent(point);
  return figure === 'delay' && point.clockEvents > 0 ? null : point.medianNs;
}

function pointHistory({ resolution, series }: Timeline, figure: Figure, nowMs: number): History {
  // A rollup that has not ended holds too little, or for a past `nowMs` what came after it.
  const points = (series[0]?.points ?? []).filter(
    ({ endMs }) => resolution === 'record' || endMs <= nowMs,
  );
  const used = points.flatMap((point) => {
    const value = valueOf(point, figure);
    return value === null ? [] : [{ point, value }];
  });
  const notes = [];
  if (figure === 'delay' && used.some(({ point }) => point.unsynchronized > 0)) {
    notes.push('a clock was not synchronized, so the delay may hold an offset');
  }
  const stepped = points.filter(({ clockEvents }) => clockEvents > 0).length;
  if (figure === 'delay' && stepped > 0) {
    notes.push(`samples left out for a clock that stepped or was off: ${stepped}`);
  }
  if (figure === 'loss' && series[0]?.series.test === 'rtt') notes.push('of the round trip');
  return {
    ...NO_HISTORY,
    samples: used.map(({ point, value }) => ({ atMs: point.startMs, value })),
    newestMs: used.at(-1)?.point.endMs ?? null,
    resolution,
    notes,
  };
}

/** Reads a series once, for any of its figures. */
export async function readHistory(
  archive: Archive,
  series: Series,
  span: Span,
): Promise<(figure: Figure) => History> {
  if (series.test !== 'delay' && series.test !== 'rtt') {
    const history = await rateHistory(archive, series, span);
    return () => history;
  }
  const dates = { since: new Date(span.sinceMs), until: new Date(span.untilMs) };
  const timeline = await timelineOf(archive, { ...series, ...dates }, { most: MOST_POINTS });
  return (figure) => pointHistory(timeline, figure, span.nowMs);
}
