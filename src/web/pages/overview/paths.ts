import { DEFAULT_THRESHOLDS } from '../../../analysis/rank/quality.js';
import type { OverviewAnswer, PathSummary } from '../../api/types.js';
import { duration, percent } from '../parts/format.js';
import type { Tone } from '../parts/state.js';

export function pathsOf({ paths, hosts, reasons }: OverviewAnswer): PathSummary[] {
  return paths.map(
    ([
      from,
      to,
      state,
      medianNs,
      queueingP95Ns,
      lossPercent,
      ageMs,
      reason,
      maintenance,
      roundTrip,
    ]) => ({
      source: hosts[from]?.name ?? '',
      destination: hosts[to]?.name ?? '',
      state,
      medianNs,
      queueingP95Ns,
      lossPercent,
      ageMs,
      reason: reasons[reason] ?? '',
      maintenance,
      roundTrip,
    }),
  );
}

/** Planned work is no call to act, whatever it does to the figures. */
export const toneOf = ({ state, maintenance }: PathSummary): Tone =>
  maintenance ? 'planned' : state;

export const labelOf = ({ state, maintenance }: PathSummary) =>
  maintenance ? `${state}, in maintenance` : state;

const lossOf = ({ lossPercent }: PathSummary) =>
  percent(lossPercent === null ? null : lossPercent / 100);

/** Only a bad path can owe its state to loss, and slight loss does not hide a long queue. */
function isLossFirst({ state, lossPercent, queueingP95Ns }: PathSummary): boolean {
  const { badNs, badLossPercent } = DEFAULT_THRESHOLDS;
  if (state !== 'bad' || !lossPercent) return false;
  return lossPercent >= badLossPercent || (queueingP95Ns ?? 0) < badNs;
}

/** The one figure to show where there is room for no more. */
export function headlineOf(path: PathSummary): string {
  return isLossFirst(path) ? `${lossOf(path)} loss` : duration(path.queueingP95Ns);
}

/** The other figure, or why there is none. */
export function sidelineOf(path: PathSummary): string {
  if (path.state === 'unknown') return path.reason;
  const other = isLossFirst(path)
    ? `queueing ${duration(path.queueingP95Ns)}`
    : `loss ${lossOf(path)}`;
  return path.roundTrip ? `⇄ ${other}` : other;
}

/** Without the delay itself, which may be a round trip's, or hold the offset between two clocks. */
export function detailsOf(path: PathSummary): string {
  if (path.state === 'unknown') return path.reason;
  const way = path.roundTrip ? ', on the round trip' : '';
  return `p95 queueing ${duration(path.queueingP95Ns)}, loss ${lossOf(path)}${way}`;
}

export const verdictOf = (path: PathSummary) =>
  `${path.source} to ${path.destination}: ${labelOf(path)}`;

export const sentenceOf = (path: PathSummary) => `${verdictOf(path)}, ${detailsOf(path)}`;
