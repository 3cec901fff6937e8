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
      cause,
      riseNs,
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
      cause,
      riseNs,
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

/** The figure that decided the state, to show where there is room for no more. */
export function headlineOf(path: PathSummary): string {
  if (path.cause === 'loss') return `${lossOf(path)} loss`;
  return path.cause === 'rise' ? `${duration(path.riseNs)} rise` : duration(path.queueingP95Ns);
}

function secondOf(path: PathSummary): string {
  if (path.cause === 'rise') return 'of the minimum, cause unknown';
  return path.cause === 'loss'
    ? `queueing ${duration(path.queueingP95Ns)}`
    : `loss ${lossOf(path)}`;
}

/** What goes with the headline, or why there is none. */
export function sidelineOf(path: PathSummary): string {
  if (path.state === 'unknown') return path.reason;
  return path.roundTrip ? `⇄ ${secondOf(path)}` : secondOf(path);
}

/** Without the delay itself, which may be a round trip's, or hold the offset between two clocks. */
export function detailsOf(path: PathSummary): string {
  if (path.state === 'unknown') return path.reason;
  const rise =
    path.riseNs === null ? '' : `minimum up ${duration(path.riseNs)} for no known cause, `;
  const way = path.roundTrip ? ', on the round trip' : '';
  return `${rise}p95 queueing ${duration(path.queueingP95Ns)}, loss ${lossOf(path)}${way}`;
}

export const verdictOf = (path: PathSummary) =>
  `${path.source} to ${path.destination}: ${labelOf(path)}`;

export const sentenceOf = (path: PathSummary) => `${verdictOf(path)}, ${detailsOf(path)}`;
