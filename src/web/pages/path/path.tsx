import './path.css';
import { useLayoutEffect } from 'preact/hooks';
import type { StatesAnswer } from '../../api/types.js';
import { Empty, Heading, useTitle } from '../parts/layout.js';
import { Badge } from '../parts/state.js';
import { Loaded, useApi } from '../shell/data.js';
import { changedUrl, navigate, pathUrl, useUrl } from '../shell/router.js';
import { PathPicker } from './compare.js';
import { History } from './history.js';
import type { Ends } from './lines.js';
import { useFit } from './loading.js';
import { Way } from './looks.js';
import { periodFrom } from './period.js';
import { cursor } from './plot.js';

function PresentState({ path }: { path: Ends }) {
  const { data, error } = useApi<StatesAnswer>('/states', { ...path }, { everyMs: 2000 });
  const now = data?.paths[0];
  if (!now || error !== undefined) return null;
  return (
    <span class="present">
      <Way of={path} /> <span class="muted">now</span>{' '}
      <Badge tone={now.maintenance ? 'planned' : now.state}>
        {now.state}
        {now.maintenance && ', in maintenance'}
      </Badge>{' '}
      <span class="name muted">
        {now.reason}
        {now.test === 'rtt' && ' (round trip)'}
      </span>
    </span>
  );
}

function ChosenPath({ source, destination }: Ends) {
  const path = { source, destination };
  const own =
    source === destination ? [path] : [path, { source: destination, destination: source }];
  const named = periodFrom(useUrl().searchParams);
  const fit = useFit(path, named === undefined);
  useTitle(`${source} – ${destination}`);
  useLayoutEffect(() => {
    cursor.set(null);
  }, []);
  return (
    <>
      <div class="heading">
        <h1>
          <bdi>{source}</bdi> – <bdi>{destination}</bdi>
        </h1>
        <div class="controls">
          {own.map((each, at) => (
            <PresentState key={at} path={each} />
          ))}
        </div>
      </div>
      {named === 'unreadable' ? (
        <Empty title="The time in this address cannot be read">
          <code>since</code> takes an age such as 6h, or a time before <code>until</code> and within
          3,660 days of it. <a href={changedUrl({ since: null, until: null })}>Show the latest</a>
        </Empty>
      ) : (
        <Loaded from={named ? { data: named, loading: false } : fit}>
          {(period) =>
            period ? (
              <History own={own} period={period} />
            ) : (
              <Empty title="No records of this path">
                Nothing is stored for either direction. They will show here as they arrive, or you
                can <a href="/path">choose another path</a>.
              </Empty>
            )
          }
        </Loaded>
      )}
    </>
  );
}

export function PathView() {
  const query = useUrl().searchParams;
  const [source, destination] = [query.get('source'), query.get('destination')];
  if (source && destination) {
    const key = JSON.stringify([source, destination]);
    return <ChosenPath key={key} source={source} destination={destination} />;
  }
  return (
    <>
      <Heading title="Path" />
      <div class="panel message">
        <strong>Choose a path</strong>
        <PathPicker
          without={[]}
          verb="Show"
          pick={(path) => {
            navigate(pathUrl(path));
          }}
        />
      </div>
    </>
  );
}
