import 'uplot/dist/uPlot.min.css';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { remInPixels, useSize } from '../parts/size.js';
import { changeSettings } from '../shell/router.js';
import { createStore } from '../shell/store.js';
import { useTheme } from '../shell/theme.js';
import { tickTexts } from './figures.js';
import { colourOf, paint, type Picture } from './paint.js';
import { DAY_MS, lengthOf, MINUTE_MS, periodAround, settingsOf } from './period.js';

/** Where all the charts' cursor stands, as a share of the time axis. */
export const cursor = createStore<number | null>(null);

/** As `--axis` in path.css, which lines the lanes and the cursor up with the plots. */
const AXIS_REM = 5.6;
const SHORTEST_DRAG = 5;

function timeText(ms: number, stepMs: number): string {
  const text = new Date(ms).toISOString();
  if (stepMs >= 28 * DAY_MS) return text.slice(0, 7);
  if (ms % DAY_MS === 0) return text.slice(0, 10);
  return text.slice(11, stepMs >= MINUTE_MS ? 16 : stepMs >= 1000 ? 19 : 23);
}

function optionsOf(now: () => Picture): Omit<uPlot.Options, 'width' | 'height'> {
  const rem = remInPixels();
  const axis = {
    stroke: colourOf('--muted'),
    font: `${Math.round(0.86 * rem)}px system-ui, sans-serif`,
    grid: { stroke: colourOf('--grid'), width: 1 },
    ticks: { show: false },
  };
  const zoom = (plot: uPlot) => {
    const { left, width } = plot.select;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (width < SHORTEST_DRAG) return;
    const [fromMs, toMs] = [plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x')];
    changeSettings(settingsOf(periodAround((fromMs + toMs) / 2, toMs - fromMs)));
  };
  return {
    ms: 1,
    tzDate: (ms) => uPlot.tzDate(new Date(ms), 'Etc/UTC'),
    padding: [0.4 * rem, 0, 0, 0],
    legend: { show: false },
    cursor: {
      x: false,
      y: false,
      points: { show: false },
      drag: { x: true, y: false, setScale: false },
    },
    series: [{}, { paths: () => null, points: { show: false } }],
    scales: {
      x: { range: () => [now().span.sinceMs, now().span.untilMs] },
      y: { range: () => [now().extent.min, now().extent.max] },
    },
    axes: [
      {
        ...axis,
        size: 1.7 * rem,
        space: () => (lengthOf(now().span) < 20_000 ? 7.5 : 6.2) * rem,
        // A label at the very edge would be cut in half.
        values: (plot, ticks, _axis, _space, stepMs) =>
          ticks.map((ms) =>
            plot.valToPos(ms, 'x') > plot.width - (AXIS_REM + 2.5) * rem
              ? ''
              : timeText(ms, stepMs),
          ),
      },
      {
        ...axis,
        size: AXIS_REM * rem,
        space: 2.1 * rem,
        values: (_plot, ticks, _axis, _space, step) => tickTexts(now().figure, ticks, step),
      },
    ],
    hooks: {
      setSelect: [zoom],
      draw: [
        (plot) => {
          paint(plot, now());
        },
      ],
    },
  };
}

export function Plot(props: { picture: Picture; label: string }) {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const latest = useRef(props.picture);
  const size = useSize(box);
  const theme = useTheme();
  latest.current = props.picture;

  useLayoutEffect(() => {
    if (!box.current || !size) return;
    const made = new uPlot({ ...optionsOf(() => latest.current), ...size }, [[], []], box.current);
    made.over.addEventListener('pointermove', ({ clientX }) => {
      const { left, width } = made.over.getBoundingClientRect();
      cursor.set((clientX - left) / width);
    });
    made.over.addEventListener('pointerleave', ({ pointerType }) => {
      if (pointerType === 'mouse') cursor.set(null);
    });
    plot.current = made;
    return () => {
      made.destroy();
    };
  }, [size, theme]);

  useLayoutEffect(() => {
    const { span, extent } = props.picture;
    plot.current?.setData([
      [span.sinceMs, span.untilMs],
      [extent.min, extent.max],
    ]);
  }, [props.picture, size, theme]);

  return <div class="plot" ref={box} role="img" aria-label={props.label} />;
}
