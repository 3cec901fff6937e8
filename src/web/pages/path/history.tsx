import type { TimelineAnswer } from '../../api/types.js';
import { plural, timeOf } from '../parts/format.js';
import { Choices, Empty } from '../parts/layout.js';
import { Glyph } from '../parts/state.js';
import { apiUrl } from '../shell/api.js';
import { Loaded } from '../shell/data.js';
import { changedUrl, useChoice, useUrl } from '../shell/router.js';
import { Charts } from './charts.js';
import { Compare, comparedIn } from './compare.js';
import { Events, eventsOf } from './events.js';
import { Findings } from './findings.js';
import { Hops } from './hops.js';
import { sameEnds, type Ends } from './lines.js';
import { MOST_POINTS, useLines, type Loading } from './loading.js';
import { downloadPackets, Numbers } from './numbers.js';
import { lengthOf, settingsOf, type Period } from './period.js';
import { exactTime } from './readout.js';
import { Switch, TimeControls } from './toolbar.js';

const STEPS: Record<TimelineAnswer['resolution'], string> = {
  record: 'each record',
  '5m': '5 min steps',
  '15m': '15 min steps',
  '1h': 'hourly steps',
  '1d': 'daily steps',
};
const DETAILS = { auto: 'Auto', bands: 'Bands', packets: 'Packets' };

/** Whatever the charts lack, or show otherwise than one would think. */
function caveatsOf(loaded: Loading, own: Ends[], compared: Ends[]): string[] {
  const { timeline, others, packets, lines, tooManyPackets } = loaded;
  const missing = packets.data?.withoutPackets ?? 0;
  const ofPaths = [...own, ...compared].map((path, at) => {
    const { data, error, loading } = others[at - own.length] ?? { ...timeline, error: undefined };
    const name = `${path.source} → ${path.destination}`;
    if (error !== undefined) return `${name} could not be loaded. ${error}`;
    if (loading || !data) return false;
    const drawn = lines.filter(({ points, packets }) => points.length + packets.length > 0);
    if (!drawn.some(({ series }) => sameEnds(series, path))) {
      return drawn.length > 0 && `${name} has no figures in this time.`;
    }
    const coarser = data.resolution !== timeline.data?.resolution;
    return coarser && `${name} is shown by ${STEPS[data.resolution]}.`;
  });
  return [
    ...ofPaths,
    tooManyPackets && 'There are too many packets to draw. Zoom in.',
    packets.error !== undefined && `The packets could not be loaded. ${packets.error}`,
    packets.data?.truncated === true && 'The later packets are left out. Zoom in.',
    missing > 0 && `The packets of ${plural(missing, 'record')} are not kept.`,
  ].filter((text) => text !== false);
}

/** All of a path's page that depends on the time on view. */
export function History({ own, period }: { own: Ends[]; period: Period }) {
  const query = useUrl().searchParams;
  const compared = comparedIn(query, own);
  const detail = useChoice('detail', ['auto', 'bands', 'packets']);
  const zoomed = query.has('since');
  const loaded = useLines(own, compared, period, detail === 'auto' && !zoomed ? 'bands' : detail);
  const { timeline, span, lines } = loaded;
  const events = timeline.data ? eventsOf(timeline.data, span) : [];
  const hasPackets = lines.some(({ packets }) => packets.length > 0);
  const hasData = hasPackets || events.length > 0 || lines.some(({ points }) => points.length > 0);
  const busy = timeline.loading || loaded.packets.loading;
  const time = lengthOf(span) < 10_000 ? exactTime : timeOf;
  const csv = apiUrl('/timeline.csv', { ...own[0], ...settingsOf(period), points: MOST_POINTS });
  const caveats = caveatsOf(loaded, own, compared);

  return (
    <>
      <Findings own={own} period={period} />
      <section class="panel charts" aria-label="Charts" aria-busy={busy}>
        <header>
          <TimeControls period={period} />
          <div class="controls">
            <Choices label="Detail" setting="detail" current={detail} choices={DETAILS} />
            <Switch label="Hide outliers" setting="outliers" value="hide" />
            <Switch label="Table" setting="table" value="show" />
            <Compare own={own} compared={compared} />
            <a class="button" href={csv} download>
              CSV
            </a>
            {hasPackets && (
              <button
                type="button"
                onClick={() => {
                  downloadPackets(lines);
                }}
              >
                Packets as CSV
              </button>
            )}
          </div>
        </header>
        <p class="on-view">
          <span>
            {time(span.sinceMs)} to {time(span.untilMs)} UTC
            {timeline.data && ` · ${STEPS[timeline.data.resolution]}`}
          </span>
          {caveats.map((text) => (
            <span key={text} class="name toned poor" role="status">
              <Glyph tone="poor" /> {text}
            </span>
          ))}
          <span class="hint">Drag to zoom · keys + − ← →</span>
        </p>
        <Loaded from={timeline}>
          {() =>
            hasData || busy ? (
              <Charts span={span} lines={lines} events={events} />
            ) : (
              <Empty title="No figures in this time">
                <a href={changedUrl({ since: null, until: null })}>Fit the view to the records</a>
              </Empty>
            )
          }
        </Loaded>
      </section>
      {query.get('table') === 'show' && hasData && <Numbers lines={lines} />}
      <div class="hop-lists">
        {[...own, ...compared].map((path, at) => (
          <Hops key={JSON.stringify(path)} path={path} place={at + 1} period={period} />
        ))}
      </div>
      {timeline.data && <Events events={events} truncated={timeline.data.truncated} />}
    </>
  );
}
