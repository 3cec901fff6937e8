import { useState } from 'preact/hooks';
import type { PathsAnswer } from '../../api/types.js';
import { Loaded, useApi } from '../shell/data.js';
import { changeSettings } from '../shell/router.js';
import { sameEnds, type Ends } from './lines.js';
import { Way } from './looks.js';

const MOST_COMPARED = 4;

/** The URL pairs each `from` with a `to`, since a name may hold any separator. */
export function comparedIn(query: URLSearchParams, own: readonly Ends[]): Ends[] {
  const destinations = query.getAll('to');
  const all = query.getAll('from').map((source, at) => ({
    source,
    destination: destinations[at] ?? '',
  }));
  return all
    .filter((path, at) => ![...own, ...all.slice(0, at)].some((each) => sameEnds(each, path)))
    .filter(({ source, destination }) => source && destination)
    .slice(0, MOST_COMPARED);
}

function compare(paths: readonly Ends[]): void {
  changeSettings({
    from: paths.map(({ source }) => source),
    to: paths.map(({ destination }) => destination),
  });
}

function NameList(props: {
  label: string;
  names: string[];
  value: string;
  pick: (name: string) => void;
}) {
  return (
    <select
      aria-label={props.label}
      value={props.value}
      disabled={props.names.length === 0}
      onChange={({ currentTarget }) => {
        props.pick(currentTarget.value);
      }}
    >
      <option value="">{props.label}…</option>
      {[...new Set(props.names)].sort().map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}

export function PathPicker(props: {
  without: readonly Ends[];
  verb: string;
  pick: (path: Ends) => void;
}) {
  const [chosen, choose] = useState({ source: '', destination: '' });
  const known = useApi<PathsAnswer>('/paths', {}, { everyMs: 30_000 });
  return (
    <Loaded from={known}>
      {({ paths }) => {
        const open = paths.filter((path) => !props.without.some((each) => sameEnds(each, path)));
        if (open.length === 0) return <span class="muted">No path to choose has records.</span>;
        const onward = open.filter(({ source }) => source === chosen.source);
        return (
          <span class="moves">
            <NameList
              label="From"
              names={open.map(({ source }) => source)}
              value={chosen.source}
              pick={(source) => {
                choose({ source, destination: '' });
              }}
            />
            <NameList
              label="To"
              names={onward.map(({ destination }) => destination)}
              value={chosen.destination}
              pick={(destination) => {
                choose({ ...chosen, destination });
              }}
            />
            <button
              type="button"
              disabled={chosen.destination === ''}
              onClick={() => {
                props.pick(chosen);
              }}
            >
              {props.verb}
            </button>
          </span>
        );
      }}
    </Loaded>
  );
}

export function Compare({ own, compared }: { own: readonly Ends[]; compared: readonly Ends[] }) {
  const [picking, setPicking] = useState(false);
  return (
    <>
      {compared.map((path, at) => (
        <button
          key={at}
          type="button"
          aria-label={`Stop comparing with ${path.source} to ${path.destination}`}
          onClick={() => {
            compare(compared.filter((each) => each !== path));
          }}
        >
          <Way of={path} /> ✕
        </button>
      ))}
      <button
        type="button"
        aria-expanded={picking}
        disabled={compared.length >= MOST_COMPARED}
        onClick={() => {
          setPicking(!picking);
        }}
      >
        Compare…
      </button>
      {picking && (
        <PathPicker
          without={[...own, ...compared]}
          verb="Add"
          pick={(path) => {
            setPicking(false);
            compare([...compared, path]);
          }}
        />
      )}
    </>
  );
}
