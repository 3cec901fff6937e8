import type { Archive, Series } from '../../../archive/archive.js';
import { RESOLUTION_NAMES, RESOLUTIONS } from '../../../archive/rollup/resolutions.js';
import { isDown } from '../../../record/interfaces.js';
import type { ResultRecord } from '../../../record/record.js';
import { append, type Piece } from '../pieces.js';
import type { OperState, Period } from '../source.js';

/** A poll that comes this many periods after the last one is late, and none is missing. */
const LATEST_POLL = 1.5;

export function stateOfPoll({ interface: polled }: ResultRecord): OperState {
  const down = polled && isDown(polled);
  if (down === undefined) return 'Unknown';
  if (down) return 'Down';
  return polled?.flapped ? 'Degraded' : 'Up';
}

const between = (sinceMs: number, untilMs: number) => ({
  since: new Date(sinceMs),
  until: new Date(untilMs),
});

/** Each poll speaks until the next is due. A flap is in the past, and goes to the time before. */
async function fromRecords(archive: Archive, series: Series, period: Period, cadenceMs: number) {
  const pieces: Piece[] = [];
  const hold = (state: OperState, startMs: number, endMs: number): void => {
    append(pieces, Math.max(startMs, period.startMs), Math.min(endMs, period.endMs), {
      known: Number(state !== 'Unknown'),
      impaired: Number(state !== 'Up'),
      down: Number(state === 'Down'),
    });
  };
  let last = { state: 'Unknown' as OperState, atMs: -Infinity };
  const span = between(period.startMs - 3 * cadenceMs, period.endMs + cadenceMs);
  for await (const record of archive.records({ ...series, ...span })) {
    const [state, atMs] = [stateOfPoll(record), Date.parse(record.end)];
    if (atMs - last.atMs > LATEST_POLL * cadenceMs) {
      hold(last.state, last.atMs, last.atMs + cadenceMs);
    } else hold(state === 'Degraded' && last.state === 'Up' ? state : last.state, last.atMs, atMs);
    last = { state: state === 'Degraded' ? 'Up' : state, atMs };
  }
  const late = period.endMs - last.atMs > LATEST_POLL * cadenceMs;
  hold(last.state, last.atMs, late ? last.atMs + cadenceMs : period.endMs);
  return pieces;
}

/**
 * An interface's states, from its records as far as they are kept and `effort` rows allow, and
 * before that from the finest rollups of which the same is true.
 */
export async function timelineOf(
  archive: Archive,
  series: Series,
  period: Period,
  { cadenceMs, effort }: { cadenceMs: number; effort: number },
): Promise<Piece[]> {
  const horizons = await archive.horizons();
  const affordable = (stepMs: number): boolean =>
    (period.endMs - period.startMs) / Math.max(stepMs, cadenceMs) <= effort;
  const keptMs = Math.max(period.startMs, horizons.records ?? -Infinity);
  const exactMs = affordable(cadenceMs) ? Math.min(keptMs, period.endMs) : period.endMs;
  const pieces: Piece[] = [];
  if (exactMs > period.startMs) {
    const resolution =
      RESOLUTION_NAMES.find(
        (name) => affordable(RESOLUTIONS[name]) && (horizons[name] ?? -Infinity) <= period.startMs,
      ) ?? '1d';
    const lengthMs = Math.max(RESOLUTIONS[resolution], cadenceMs);
    const filter = { ...series, ...between(period.startMs, exactMs) };
    for await (const { start, rollup } of archive.rollups(filter, resolution)) {
      const gauge = (name: string) => rollup.gauges.find((each) => each.name === name);
      const [down, flapped] = [gauge('interface.down'), gauge('interface.flapped')];
      if (!down) continue;
      const startMs = Number(start / 1_000_000n);
      const endMs = Math.min(startMs + lengthMs, exactMs);
      const dueMs = Math.min(lengthMs, Date.now() - startMs);
      const known = Math.min(1, (down.count * cadenceMs) / dueMs);
      append(pieces, Math.max(startMs, period.startMs), endMs, {
        known,
        impaired: (known * (down.sum + (flapped?.sum ?? 0))) / down.count,
        down: (known * down.sum) / down.count,
      });
    }
  }
  if (exactMs === period.endMs) return pieces;
  const rest = { startMs: exactMs, endMs: period.endMs };
  return pieces.concat(await fromRecords(archive, series, rest, cadenceMs));
}
