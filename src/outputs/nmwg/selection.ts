import { parseMoment } from '../../archive/query/moment.js';
import { RESOLUTION_NAMES, RESOLUTIONS } from '../../archive/rollup/resolutions.js';
import { msOf } from '../../archive/storage/tables.js';
import { isUsageError, quote, usageError } from '../../errors.js';
import { choice, integer } from '../../options/kinds.js';
import { CONSOLIDATIONS, type Consolidation } from './datums.js';
import type { View } from './measurements.js';
import { ResultError } from './result.js';
import type { Grid } from './samples.js';

export const SELECT_PARAMETERS = ['startTime', 'endTime', 'resolution', 'consolidationFunction'];

export interface Selection extends View {
  startMs: number;
  endMs: number;
}

const USUAL_SPAN_MS = RESOLUTIONS['1d'];
const resolutionKind = integer({ min: 0, max: 366 * 86_400 });

function readTime(typed: string): number {
  if (/^\d{1,11}(\.\d+)?$/.test(typed)) return Math.round(Number(typed) * 1000);
  if (/^\d{4}-/.test(typed)) return msOf(parseMoment(typed));
  throw usageError(`${quote(typed)} is neither seconds since 1970 nor an ISO 8601 time.`);
}

/** Rounded down to what whole rollups can make. Below the finest of them, records are finer. */
function gridFor(askedMs: number): Grid | undefined {
  const widthMs = askedMs - (askedMs % RESOLUTIONS['5m']);
  const level = RESOLUTION_NAMES.findLast((name) => widthMs % RESOLUTIONS[name] === 0);
  return level && widthMs > 0 ? { level, widthMs } : undefined;
}

export function selectionOf(parameters: ReadonlyMap<string, string>, nowMs: number): Selection {
  function read<Value>(name: string, parse: (typed: string) => Value): Value | undefined {
    const typed = parameters.get(name);
    try {
      return typed ? parse(typed) : undefined;
    } catch (error) {
      if (!isUsageError(error)) throw error;
      throw new ResultError('error.ma.select', `${name}: ${error.message}`);
    }
  }
  const endMs = read('endTime', readTime) ?? nowMs;
  const startMs = read('startTime', readTime) ?? endMs - USUAL_SPAN_MS;
  if (startMs >= endMs) {
    throw new ResultError('error.ma.select', 'startTime must lie before endTime, or before now.');
  }
  const seconds = read('resolution', (typed) => resolutionKind.parse(typed)) ?? 0;
  const how = read('consolidationFunction', (typed) =>
    choice(CONSOLIDATIONS).parse(typed as Consolidation),
  );
  return { startMs, endMs, grid: gridFor(1000 * seconds), consolidation: how ?? 'AVERAGE' };
}
