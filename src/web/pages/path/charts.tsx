import type { Span } from '../../api/types.js';
import { plural, timeOf } from '../parts/format.js';
import { Glyph } from '../parts/state.js';
import { changedUrl, useUrl } from '../shell/router.js';
import { useStore } from '../shell/store.js';
import { EVENT_KINDS, toneOf, type PathEvent } from './events.js';
import { extentOf } from './extent.js';
import { FIGURES, linesWith, type Figure } from './figures.js';
import type { Line } from './lines.js';
import { lengthOf, periodOfEvent, settingsOf } from './period.js';
import { cursor, Plot } from './plot.js';
import { cursorTime, exactTime, Readout, summaryOf } from './readout.js';

interface Scene {
  span: Span;
  lines: readonly Line[];
  events: readonly PathEvent[];
}

const shareOf = (span: Span, ms: number): number =>
  Math.min(1, Math.max(0, (ms - span.sinceMs) / lengthOf(span)));

/** A row for each kind of event. The table of events has the same for keyboards and readers. */
function Lanes({ span, events }: Scene) {
  return Object.entries(EVENT_KINDS).map(([kind, { label }]) => {
    const own = events.filter((event) => event.kind === kind);
    if (own.length === 0) return null;
    return (
      <div key={kind} class="lane-row" aria-hidden="true">
        <span>{label}</span>
        <div>
          {own.map((event, at) => {
            const { startMs, endMs, text, source, destination } = event;
            const [from, to] = [shareOf(span, startMs), shareOf(span, endMs ?? Infinity)];
            const way =
              source === null || destination === null ? '' : `${source} → ${destination}, `;
            return (
              <a
                key={at}
                class={toneOf(event)}
                tabindex={-1}
                href={changedUrl(settingsOf(periodOfEvent(startMs, endMs)))}
                title={`${way}${timeOf(startMs)}: ${text}`}
                style={{ left: `${100 * from}%`, width: `${100 * (to - from)}%` }}
              >
                <Glyph tone={toneOf(event)} /> {to - from > 0.05 && text}
              </a>
            );
          })}
        </div>
      </div>
    );
  });
}

function CursorLine() {
  const share = useStore(cursor);
  return (
    <div class="cursor-track">{share !== null && <i style={{ left: `${100 * share}%` }} />}</div>
  );
}

function CursorTime({ span }: { span: Span }) {
  const atMs = cursorTime(span, useStore(cursor));
  const text = lengthOf(span) < 300_000 ? exactTime : timeOf;
  return <p class="cursor-time">{atMs === undefined ? 'Last on view' : `At ${text(atMs)}`}</p>;
}

function Chart({ figure, span, events, lines: all }: Scene & { figure: Figure }) {
  const query = useUrl().searchParams;
  const listed = linesWith(figure, all);
  const lines = listed.filter(({ key }) => !query.getAll('hide').includes(key));
  const hiding = query.get('outliers') === 'hide';
  const extent = extentOf(figure, lines, hiding);
  const packets = lines.some((line) => line.packets.length > 0);
  const drawn = listed.length > 0 || figure.band !== undefined;
  return (
    <section class={`chart ${figure.id}${drawn ? '' : ' blank'}`} aria-label={figure.title}>
      <header>
        <h2>{figure.title}</h2>
        <span class="muted">
          {listed.length === 0 && 'not measured in this time'}
          {listed.length > 0 && (packets ? 'single packets; ✕ is a lost one' : figure.about)}
        </span>
        {hiding && figure.timed && listed.length > 0 && (
          <span class="badge unknown">{plural(extent.outliers.length, 'outlier')} hidden</span>
        )}
      </header>
      {figure.band && <CursorTime span={span} />}
      {drawn && (
        <>
          <div class="frame">
            <Plot
              picture={{ figure, span, extent, lines, events }}
              label={summaryOf(figure, lines)}
            />
            <CursorLine />
          </div>
          <Readout figure={figure} lines={listed} span={span} />
        </>
      )}
    </section>
  );
}

export function Charts(scene: Scene) {
  return (
    <>
      <Lanes {...scene} />
      {FIGURES.map((figure) => (
        <Chart key={figure.id} figure={figure} {...scene} />
      ))}
    </>
  );
}
