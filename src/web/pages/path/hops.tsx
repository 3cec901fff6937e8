import type { HopList, HopsAnswer } from '../../api/types.js';
import { timeOf } from '../parts/format.js';
import { Loaded, useApi } from '../shell/data.js';
import { changeSettings, useUrl } from '../shell/router.js';
import { hopRows, type Hop } from './hop-rows.js';
import type { Ends } from './lines.js';
import { Way } from './looks.js';
import { isLive, settingsOf, type Period } from './period.js';

const idOf = ({ startMs, series }: HopList): string => `${startMs} ${series.task ?? ''}`;

function HopCell({ hop, side }: { hop: Hop | undefined; side: 'gone' | 'new' | 'only' }) {
  if (!hop) return <td />;
  const marked = hop.differs && side !== 'only';
  return (
    <td class={marked ? `differs ${side === 'new' ? 'planned' : 'poor'}` : ''}>
      <span class="hop-number">{hop.number}</span> {hop.address ?? <i class="muted">no answer</i>}{' '}
      {marked && <b>{side === 'new' ? '+ new' : '− gone'}</b>}
    </td>
  );
}

function ListChoice(props: { label: string; setting: string; lists: HopList[]; shown?: HopList }) {
  const { label, setting, lists, shown } = props;
  const tasks = new Set(lists.map(({ series }) => series.task)).size;
  return (
    <select
      aria-label={label}
      value={shown ? idOf(shown) : ''}
      onChange={({ currentTarget }) => {
        changeSettings({ [setting]: currentTarget.value });
      }}
    >
      {!shown && <option value="">Compare with…</option>}
      {lists.map((list) => (
        <option key={idOf(list)} value={idOf(list)}>
          {timeOf(list.startMs)}
          {tasks > 1 && `, ${list.series.task ?? 'run by hand'}`}
          {list.changed && ', new route'}
        </option>
      ))}
    </select>
  );
}

/** Unless the URL picks others: the latest change of route, or else the latest list alone. */
function Lists({ lists, place }: { lists: HopList[]; place: number }) {
  const query = useUrl().searchParams;
  const picked = (setting: string) => lists.find((list) => idOf(list) === query.get(setting));
  const [beforeKey, afterKey] = [`before${place}`, `after${place}`];
  const after = picked(afterKey) ?? lists.findLast(({ changed }) => changed) ?? lists.at(-1);
  if (!after) return <p class="note">No trace has been taken of this direction.</p>;
  const earlier = lists.findLast(
    ({ startMs, series }) => startMs < after.startMs && series.task === after.series.task,
  );
  const before = picked(beforeKey) ?? (after.changed ? earlier : undefined);
  const several = lists.length > 1;
  return (
    <div class="scroll">
      <table class="table">
        <thead>
          <tr>
            {several && (
              <th scope="col">
                <ListChoice label="Before" setting={beforeKey} lists={lists} shown={before} />
              </th>
            )}
            <th scope="col">
              {several ? (
                <ListChoice label="After" setting={afterKey} lists={lists} shown={after} />
              ) : (
                `Since ${timeOf(after.startMs)} UTC`
              )}
            </th>
          </tr>
        </thead>
        <tbody>
          {hopRows(before?.hops ?? [], after.hops).map(([left, right], at) => (
            <tr key={at}>
              {several && <HopCell hop={left} side="gone" />}
              <HopCell hop={right} side={before ? 'new' : 'only'} />
            </tr>
          ))}
          {(before?.reached === false || !after.reached) && (
            <tr class="muted">
              {several && <td>{before?.reached === false && 'The trace did not arrive.'}</td>}
              <td>{!after.reached && 'The trace did not arrive.'}</td>
            </tr>
          )}
        </tbody>
      </table>
    </div>
  );
}

export function Hops({ path, place, period }: { path: Ends; place: number; period: Period }) {
  const settings = { ...path, direction: 'to', ...settingsOf(period) };
  const options = { live: isLive(period), everyMs: 5000, keep: true };
  const hops = useApi<HopsAnswer>('/hops', settings, options);
  return (
    <section class="panel hops" aria-label={`Hops from ${path.source} to ${path.destination}`}>
      <header>
        <h2>
          Hops <Way of={path} />
        </h2>
        {hops.data?.truncated && <span class="muted">the oldest lists are left out</span>}
      </header>
      <Loaded from={hops}>{({ lists }) => <Lists lists={lists} place={place} />}</Loaded>
    </section>
  );
}
