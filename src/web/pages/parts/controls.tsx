import { useEffect, useState } from 'preact/hooks';
import { changedUrl, changeSettings, useUrl } from '../shell/router.js';
import { count } from './format.js';

const PAGE = 100;
const TYPING_MS = 250;

/** A day or a month, with a step to each side. `step` moves a value by one of them. */
export function Calendar(props: {
  type: 'day' | 'month';
  value: string;
  latest: string;
  step: (value: string, by: number) => string;
}) {
  const { type, value, latest, step } = props;
  const go = (to: string) => {
    changeSettings({ [type]: to });
  };
  const button = (by: number, label: string, text: string) => (
    <button
      type="button"
      aria-label={`${label} ${type}`}
      disabled={by > 0 && value >= latest}
      onClick={() => {
        go(step(value, by));
      }}
    >
      {text}
    </button>
  );
  const field = {
    'aria-label': type === 'day' ? 'Day' : 'Month',
    value,
    max: latest,
    // A year that is half typed reads as the year 2, then 20 and 202.
    onChange: ({ currentTarget }: { currentTarget: HTMLInputElement }) => {
      if (/^([2-9]\d{3}-\d\d(-\d\d)?)?$/.test(currentTarget.value)) go(currentTarget.value);
    },
  };
  return (
    <div class="calendar">
      {button(-1, 'Previous', '‹')}
      {type === 'day' ? <input type="date" {...field} /> : <input type="month" {...field} />}
      {button(1, 'Next', '›')}
    </div>
  );
}

/** Tells whether any of a row's names holds the text of the `find` setting. */
export function useFind(): (...names: (string | null | undefined)[]) => boolean {
  const wanted = useUrl().searchParams.get('find')?.trim().toLowerCase() ?? '';
  return (...names) => wanted === '' || names.some((name) => name?.toLowerCase().includes(wanted));
}

export function Find({ label }: { label: string }) {
  const inUrl = useUrl().searchParams.get('find') ?? '';
  const [typed, setTyped] = useState<string>();
  // Browsers limit how often the URL may change.
  useEffect(() => {
    if (typed === undefined) return;
    const timer = setTimeout(() => {
      changeSettings({ find: typed, page: null }, { replace: true });
      setTyped(undefined);
    }, TYPING_MS);
    return () => {
      clearTimeout(timer);
    };
  }, [typed]);
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={typed ?? inUrl}
      onInput={({ currentTarget }) => {
        setTyped(currentTarget.value);
      }}
    />
  );
}

/** The rows of the URL's `page`, and the links to the pages beside it. */
export function usePage<Row>(all: readonly Row[], setting = 'page') {
  const pages = Math.ceil(all.length / PAGE);
  const typed = Math.floor(Number(useUrl().searchParams.get(setting))) || 1;
  const page = Math.max(1, Math.min(pages, typed));
  const first = (page - 1) * PAGE;
  const rows = all.slice(first, first + PAGE);
  const pager = pages > 1 && (
    <nav class="note controls" aria-label="Pages">
      Rows {count(first + 1)} to {count(first + rows.length)} of {count(all.length)}
      {page > 1 && <a href={changedUrl({ [setting]: page - 1 })}>Previous</a>}
      {page < pages && <a href={changedUrl({ [setting]: page + 1 })}>Next</a>}
    </nav>
  );
  return { rows, pager };
}
