import { useLayoutEffect } from 'preact/hooks';
import { Choices } from '../parts/layout.js';
import { nowMs } from '../shell/live.js';
import { changeSettings, useUrl } from '../shell/router.js';
import * as periods from './period.js';
import { cursor } from './plot.js';
import { cursorTime } from './readout.js';

const PRESETS = {
  '': 'Fit',
  '5m': '5 min',
  '1h': 'Hour',
  '6h': '6 h',
  '1d': 'Day',
  '7d': 'Week',
  '30d': 'Month',
  '365d': 'Year',
};
const CURSOR_STEP = 0.01;

function show(period: periods.Period): void {
  changeSettings({ ...periods.settingsOf(period), rows: null, events: null });
}

function movesOf(period: periods.Period) {
  const span = () => periods.spanOf(period, nowMs());
  const [ms, live] = [periods.lengthOf(span()), periods.isLive(period)];
  const zoom = (factor: number) => () =>
    periods.zoomed(period, factor, cursorTime(span(), cursor.get()));
  const pan = (share: number) => () => periods.panned(period, share);
  return [
    { label: 'Earlier', text: '‹', keys: ['ArrowLeft'], to: pan(-0.5), spent: false },
    { label: 'Zoom out', text: '−', keys: ['-'], to: zoom(2), spent: ms >= periods.LONGEST_MS },
    {
      label: 'Zoom in',
      text: '+',
      keys: ['+', '='],
      to: zoom(0.5),
      spent: ms <= periods.SHORTEST_MS,
    },
    { label: 'Later', text: '›', keys: ['ArrowRight'], to: pan(0.5), spent: live },
    live
      ? { label: 'Pause', text: 'Pause', keys: ['n'], to: span, spent: false }
      : {
          label: 'Follow now',
          text: 'Follow now',
          keys: ['n'],
          to: () => periods.following(ms),
          spent: false,
        },
  ];
}

function moveCursor({ key, shiftKey }: KeyboardEvent): boolean {
  if (key === 'Escape') cursor.set(null);
  const way = shiftKey ? { ArrowLeft: -1, ArrowRight: 1 }[key] : undefined;
  if (way === undefined) return false;
  cursor.set(Math.min(1, Math.max(0, (cursor.get() ?? 0.5) + way * CURSOR_STEP)));
  return true;
}

export function TimeControls({ period }: { period: periods.Period }) {
  const query = useUrl().searchParams;
  const moves = movesOf(period);

  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent) => {
      const busy = 'input:not([type=checkbox]), select, .scroll';
      if (event.target instanceof Element && event.target.closest(busy)) return;
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const move = moves.find(({ keys, spent }) => !spent && keys.includes(event.key));
      if (moveCursor(event)) event.preventDefault();
      // Browsers limit how often the URL may change.
      else if (move && !event.repeat) show(move.to());
    };
    addEventListener('keydown', onKey);
    return () => {
      removeEventListener('keydown', onKey);
    };
  });

  return (
    <>
      <div class="moves" role="group" aria-label="Zoom">
        {moves.map(({ label, text, keys, to, spent }) => (
          <button
            key={keys[0]}
            type="button"
            aria-label={label}
            title={`${label} (${keys.join(' or ')})`}
            disabled={spent}
            onClick={() => {
              show(to());
            }}
          >
            {text}
          </button>
        ))}
      </div>
      <Choices
        label="Time"
        setting="since"
        current={query.get('since') ?? ''}
        choices={PRESETS}
        also={{ until: null, rows: null, events: null }}
      />
    </>
  );
}

/** A checkbox that puts `setting=value` into the URL. */
export function Switch(props: { label: string; setting: string; value: string }) {
  const { label, setting, value } = props;
  const on = useUrl().searchParams.get(setting) === value;
  return (
    <label>
      <input
        type="checkbox"
        checked={on}
        onChange={() => {
          changeSettings({ [setting]: on ? null : value });
        }}
      />
      {label}
    </label>
  );
}
