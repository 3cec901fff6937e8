import { DEFAULT_THRESHOLDS } from '../../../analysis/rank/quality.js';
import type { OverviewAnswer, PathSummary } from '../../api/types.js';
import { duration, NO_FIGURE, percent } from '../parts/format.js';
import type { Tone } from '../parts/state.js';

export function pathsOf({ paths, hosts, reasons }: OverviewAnswer): PathSummary[] {
  return paths.map(
    ([from, to, state, medianNs, queueingP95Ns, lossPercent, ageMs, reason, maintenance]) => ({
      source: hosts[from]?.name ?? '',
      destination: hosts[to]?.name ?? '',
      state,
      medianNs,
      queueingP95Ns,
      lossPercent,
      ageMs,
      reason: reasons[reason] ?? '',
      maintenance,
    }),
  );
}

/** Planned work is no call to act, whatever it does to the figures. */
export const toneOf = ({ state, maintenance }: PathSummary): Tone =>
  maintenance ? 'planned' : state;

export const labelOf = ({ state, maintenance }: PathSummary) =>
  maintenance ? `${state}, in maintenance` : state;

export const lossOf = ({ lossPercent }: PathSummary) =>
  percent(lossPercent === null ? null : lossPercent / 100);

/** The one figure to show where there is room for no more. Only a bad path can owe that to loss. */
export function headlineOf(path: PathSummary): string {
  if (path.state === 'unknown') return NO_FIGURE;
  const lossy = path.state === 'bad' && (path.lossPercent ?? 0) > 0;
  const queued = (path.queueingP95Ns ?? 0) >= DEFAULT_THRESHOLDS.badNs;
  const slight = (path.lossPercent ?? 0) < DEFAULT_THRESHOLDS.badLossPercent;
  return lossy && !(queued && slight) ? `${lossOf(path)} loss` : duration(path.queueingP95Ns);
}

export function detailsOf(path: PathSummary): string {
  if (path.state === 'unknown') return path.reason;
  const { queueingP95Ns, medianNs } = path;
  return `queueing ${duration(queueingP95Ns)}, loss ${lossOf(path)}, delay ${duration(medianNs)}`;
}

export const sentenceOf = (path: PathSummary) =>
  `${path.source} to ${path.destination}: ${labelOf(path)}, ${detailsOf(path)}`;
