import type { Point, Span } from '../../api/types.js';
import { clockOf, count, plural, timeOf } from '../parts/format.js';
import { changeSettings, useUrl } from '../shell/router.js';
import { useStore } from '../shell/store.js';
import { type Figure } from './figures.js';
import { kindOf, nameOf, nearest, type Line } from './lines.js';
import { Swatch, Way } from './looks.js';
import { DAY_MS, lengthOf } from './period.js';
import { cursor } from './plot.js';

/** How far from the cursor a point may lie, as a share of the axis. */
const REACH = 0.006;

export const exactTime = (ms: number): string =>
  new Date(ms).toISOString().slice(0, 23).replace('T', ' ');

export function cursorTime(span: Span, share: number | null): number | undefined {
  return share === null ? undefined : span.sinceMs + share * lengthOf(span);
}

const lostText = ({ packets }: Line): string =>
  `${count(packets.filter(({ delayNs }) => delayNs === null).length)} lost`;

function detailOf({ id, band, format }: Figure, point: Point): string {
  if (band) return `min ${format(band.low(point))}, p95 ${format(band.high(point))}`;
  const dropped = Math.min(point.lost, point.droppedByHost);
  return id === 'loss' ? `${count(point.lost - dropped)} of ${count(point.sent - dropped)}` : '';
}

/** A line's figure and a few words on it: under the cursor, or else its last on view. */
function readingOf(figure: Figure, line: Line, span: Span, atMs?: number): [string, string] {
  const reachMs = REACH * lengthOf(span);
  if (line.packets.length > 0) {
    if (atMs === undefined) return [lostText(line), `of ${plural(line.packets.length, 'packet')}`];
    const packet = nearest(line.packets, ({ sentMs }) => Math.abs(sentMs - atMs), 3 * reachMs);
    if (!packet) return ['no packet', ''];
    const text = packet.delayNs === null ? 'lost' : figure.format(packet.delayNs);
    return [text, `packet ${packet.sequence}`];
  }
  const point =
    atMs === undefined
      ? line.points.at(-1)
      : nearest(line.points, (each) => Math.max(each.startMs - atMs, atMs - each.endMs), reachMs);
  if (!point) return ['no data', ''];
  // An old figure must not pass for the present one.
  const leftMs = span.untilMs - point.endMs;
  const old = atMs === undefined && leftMs > Math.max(2 * (point.endMs - point.startMs), 10_000);
  const when = `at ${(leftMs > DAY_MS / 2 ? timeOf : clockOf)(point.endMs)}`;
  return [figure.format(figure.value(point)), old ? when : detailOf(figure, point)];
}

/** A chart in words. */
export function summaryOf(figure: Figure, lines: readonly Line[]): string {
  const sentences = lines.map((line) => {
    const name = nameOf(line.series);
    if (line.packets.length > 0) {
      return `${name}: ${plural(line.packets.length, 'packet')}, ${lostText(line)}.`;
    }
    const values = line.points.map((point) => figure.value(point) ?? 0);
    const [least, most] = [figure.format(Math.min(...values)), figure.format(Math.max(...values))];
    return `${name}: from ${least} to ${most}, last ${figure.format(values.at(-1))}.`;
  });
  return [`${figure.title}, ${figure.about}.`, ...sentences].join(' ');
}

/** The legend. Each entry also switches its line off and on. */
export function Readout(props: { figure: Figure; lines: readonly Line[]; span: Span }) {
  const { figure, lines, span } = props;
  const atMs = cursorTime(span, useStore(cursor));
  const hidden = useUrl().searchParams.getAll('hide');
  return (
    <ul class="line-legend">
      {lines.map((line) => {
        const shown = !hidden.includes(line.key);
        const [value, detail] = shown ? readingOf(figure, line, span, atMs) : ['hidden', ''];
        const toggle = () => {
          const others = hidden.filter((key) => key !== line.key);
          changeSettings({ hide: shown ? [...others, line.key] : others });
        };
        return (
          <li key={line.key}>
            <button type="button" aria-pressed={shown} title={nameOf(line.series)} onClick={toggle}>
              <Swatch look={line.look} />
              <Way of={line.series} /> <b>{value}</b>{' '}
              <small class="kind">{kindOf(line.series)}</small> <small>{detail}</small>
            </button>
          </li>
        );
      })}
    </ul>
  );
}
