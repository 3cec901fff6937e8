import type uPlot from 'uplot';
import type { Point, Span } from '../../api/types.js';
import { remInPixels } from '../parts/size.js';
import { toneOf, type PathEvent } from './events.js';
import type { Extent } from './extent.js';
import type { Figure } from './figures.js';
import { runsOf, type Line } from './lines.js';
import { styleOf } from './looks.js';

export interface Picture {
  figure: Figure;
  span: Span;
  extent: Extent;
  lines: readonly Line[];
  events: readonly PathEvent[];
}

/** Lengths are in units of a pixel at the usual font size. */
const SYMBOL_SPACING = 170;
const NARROWEST_RUN = 6;
const MOST_LARGE_PACKETS = 400;
const CROSS = 'M-5-3L-3-5L0-2L3-5L5-3L2 0L5 3L3 5L0 2L-3 5L-5 3L-2 0z';
const [UP, DOWN] = ['M0-4L5 3L0 1L-5 3z', 'M0 4L5-3L0-1L-5-3z'];

export const colourOf = (token: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(token);

/** The series do not share their times, as uPlot's own must, so they are painted here. */
class Painter {
  readonly #pen: CanvasRenderingContext2D;
  readonly #box: uPlot.BBox;
  readonly #unit = (devicePixelRatio * remInPixels()) / 14;

  constructor(
    plot: uPlot,
    private readonly picture: Picture,
  ) {
    this.#pen = plot.ctx;
    this.#box = plot.bbox;
  }

  paint(): void {
    const [pen, { left, top, width, height }] = [this.#pen, this.#box];
    const { lines, events, extent } = this.picture;
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    pen.lineJoin = 'round';
    for (const event of events) this.#event(event);
    for (const line of lines) if (line.packets.length === 0) this.#area(line);
    lines.forEach((line, place) => {
      if (line.packets.length > 0) this.#packets(line, place);
      else this.#line(line, (place + 1) / (lines.length + 1));
    });
    for (const { atMs, above, look } of extent.outliers) {
      this.#use(styleOf(look).token);
      const y = above ? top + 5 * this.#unit : top + height - 5 * this.#unit;
      this.#stamp(new Path2D(above ? UP : DOWN), this.#x(atMs), y);
    }
    pen.restore();
  }

  /** Kept near the frame, since a canvas is slow to dash a line that is miles long. */
  #x(ms: number): number {
    const { sinceMs, untilMs } = this.picture.span;
    const share = Math.min(1.1, Math.max(-0.1, (ms - sinceMs) / (untilMs - sinceMs)));
    return this.#box.left + share * this.#box.width;
  }

  #y(value: number | null): number {
    const { min, max } = this.picture.extent;
    const share = Math.min(1.1, Math.max(-0.1, (max - (value ?? 0)) / (max - min)));
    return this.#box.top + share * this.#box.height;
  }

  #use(token: string, alpha = 1, width = 1, dashes: number[] = []): void {
    const pen = this.#pen;
    pen.fillStyle = pen.strokeStyle = colourOf(token);
    pen.globalAlpha = alpha;
    pen.lineWidth = width * this.#unit;
    pen.setLineDash(dashes.map((length) => length * this.#unit));
  }

  #stamp(shape: Path2D, x: number, y: number, size = 1): void {
    this.#pen.setTransform(size * this.#unit, 0, 0, size * this.#unit, x, y);
    this.#pen.fill(shape);
    this.#pen.resetTransform();
  }

  /** Only the edges: a tint under the bands would muddy their colours. */
  #event(event: PathEvent): void {
    const { kind, startMs, endMs } = event;
    if (kind === 'failed') return;
    const { top, height } = this.#box;
    this.#use(`--${toneOf(event)}`, kind === 'clock' ? 0.35 : 0.8, 1.2, [4, 4]);
    for (const ms of new Set([startMs, endMs ?? Infinity])) {
      this.#pen.stroke(new Path2D(`M${this.#x(ms)} ${top}v${height}`));
    }
  }

  /** A figure holds for its whole interval, so it is a step. A very short run is widened to be seen. */
  #steps(run: Point[], read: Figure['value']): [number, number][] {
    const spread = run.length === 1 ? this.#unit : 0;
    return run.flatMap((point): [number, number][] => [
      [this.#x(point.startMs) - spread, this.#y(read(point))],
      [this.#x(point.endMs) + spread, this.#y(read(point))],
    ]);
  }

  #trace(corners: [number, number][]): void {
    this.#pen.beginPath();
    for (const [x, y] of corners) this.#pen.lineTo(x, y);
  }

  #area({ points, look }: Line): void {
    const { band, value, id } = this.picture.figure;
    if (!band && id !== 'loss') return;
    const { token } = styleOf(look);
    for (const run of runsOf(points)) {
      const high = this.#steps(run, band?.high ?? value);
      const low = this.#steps(run, band?.low ?? (() => 0));
      this.#use(token, 0.2);
      this.#trace([...high, ...low.toReversed()]);
      this.#pen.fill();
      this.#use(token, 0.5, 0.8);
      for (const edge of band ? [high, low] : []) {
        this.#trace(edge);
        this.#pen.stroke();
      }
    }
  }

  /** `phase` keeps the symbols of lines that coincide from covering each other. */
  #line({ points, look }: Line, phase: number): void {
    const { token, dashes, symbol } = styleOf(look);
    const [shape, { value }] = [new Path2D(symbol), this.picture.figure];
    const runs = runsOf(points);
    const spacing = SYMBOL_SPACING * this.#unit;
    let nextX = this.#box.left + phase * spacing;
    this.#use(token, 1, points.length > 500 ? 1.3 : 1.9, dashes);
    for (const run of runs) {
      const corners = this.#steps(run, value);
      const [[firstX, firstY] = [0, 0], [lastX] = [0]] = [corners[0], corners.at(-1)];
      this.#trace(corners);
      this.#pen.stroke();
      if (lastX - firstX < NARROWEST_RUN * this.#unit || run.length === 1) {
        this.#stamp(shape, (firstX + lastX) / 2, firstY, runs.length > 150 ? 0.5 : 0.85);
        continue;
      }
      for (const [x, y] of corners) {
        for (; nextX <= x; nextX += spacing) if (nextX >= firstX) this.#stamp(shape, nextX, y);
      }
    }
  }

  /** A lost packet has no delay: it is a cross in its line's own row, on a rule down the chart. */
  #packets({ packets, look }: Line, place: number): void {
    const { token, symbol } = styleOf(look);
    const [shape, cross] = [new Path2D(symbol), new Path2D(CROSS)];
    const { top, height } = this.#box;
    const size = packets.length > MOST_LARGE_PACKETS ? 0.45 : 0.8;
    this.#use(token);
    for (const { sentMs, delayNs } of packets) {
      const x = this.#x(sentMs);
      this.#pen.globalAlpha = 0.9;
      if (delayNs !== null) {
        this.#stamp(shape, x, this.#y(delayNs), size);
        continue;
      }
      this.#stamp(cross, x, top + (8 + 13 * place) * this.#unit, 1.1);
      this.#pen.globalAlpha = 0.25;
      this.#pen.fillRect(x - this.#unit / 2, top, this.#unit, height);
    }
  }
}

export function paint(plot: uPlot, picture: Picture): void {
  new Painter(plot, picture).paint();
}
