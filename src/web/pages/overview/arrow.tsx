import type { PathSummary } from '../../api/types.js';
import { GLYPHS } from '../parts/state.js';
import { pathUrl } from '../shell/router.js';
import { headlineOf, sentenceOf, toneOf } from './paths.js';
import type { Place } from './placement.js';

interface Props {
  path: PathSummary;
  from: Place;
  to: Place;
  rem: number;
  /** What is written on the line of a path that is not excellent. */
  caption: 'figure' | 'glyph' | 'none';
}

/** One direction. It bends to its right, so the way back runs beside it and never on it. */
export function Arrow({ path, from, to, rem, caption }: Props) {
  const tone = toneOf(path);
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  const bend = Math.min(2.4 * rem, 0.8 * rem + 0.05 * length) / length;
  const control = { x: from.x + dx / 2 - dy * bend, y: from.y + dy / 2 + dx * bend };
  const at = (t: number) => {
    const mix = (axis: 'x' | 'y') =>
      (1 - t) ** 2 * from[axis] + 2 * t * (1 - t) * control[axis] + t ** 2 * to[axis];
    return { x: mix('x'), y: mix('y') };
  };
  const [head, ahead, label] = [at(0.72), at(0.73), at(0.42)];
  const degrees = (Math.atan2(ahead.y - head.y, ahead.x - head.x) * 180) / Math.PI;
  const widthOf = (text: string) => rem * (0.7 + 0.52 * text.length);
  const worded = `${GLYPHS[tone]} ${headlineOf(path)}`;
  const hasFigure = caption === 'figure' && tone !== 'unknown' && tone !== 'planned';
  const text = hasFigure && length > 2 * widthOf(worded) ? worded : GLYPHS[tone];
  const width = widthOf(text);
  const captioned = caption !== 'none' && tone !== 'excellent';
  return (
    <a class={`arrow ${tone}`} href={pathUrl(path)} tabindex={-1}>
      <title>{sentenceOf(path)}</title>
      <path class="line" d={`M${from.x} ${from.y}Q${control.x} ${control.y} ${to.x} ${to.y}`} />
      <path
        class="head"
        d="M5 0L-5 4.5L-3 0L-5 -4.5z"
        transform={`translate(${head.x} ${head.y}) rotate(${degrees}) scale(${rem / (caption === 'none' ? 15 : 9)})`}
      />
      {captioned && (
        <g transform={`translate(${label.x} ${label.y})`}>
          <rect x={-width / 2} y={-0.6 * rem} width={width} height={1.2 * rem} rx={0.6 * rem} />
          <text>{text}</text>
        </g>
      )}
    </a>
  );
}
