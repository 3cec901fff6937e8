import { useEffect, useState } from 'preact/hooks';
import { timeOf } from '../parts/format.js';
import { Badge, Glyph } from '../parts/state.js';
import { MENU } from '../views.js';
import { nowMs, pulse } from './live.js';
import { useStore } from './store.js';
import { toggleTheme, useTheme } from './theme.js';

/** It ticks, so that a frozen screen can be told from a quiet network. */
function Clock() {
  const [time, setTime] = useState(nowMs);
  useEffect(() => {
    const timer = setInterval(() => {
      setTime(nowMs());
    }, 1000);
    return () => {
      clearInterval(timer);
    };
  }, []);
  return <time class="muted">{timeOf(time)} UTC</time>;
}

const MARKS = {
  connecting: <Badge tone="unknown">Connecting</Badge>,
  live: <Badge tone="excellent">Live</Badge>,
  stale: <Badge tone="bad">Stale</Badge>,
};

function LiveMark() {
  return (
    <span role="status" aria-label="Connection">
      {MARKS[useStore(pulse).state]}
    </span>
  );
}

export function StaleWarning() {
  const { state, heardMs } = useStore(pulse);
  if (state !== 'stale') return null;
  return (
    <p class="banner bad stale" role="alert">
      <Glyph tone="bad" /> No answer from the server
      {heardMs !== null && ` since ${timeOf(heardMs)} UTC`}. What is shown may no longer be true.
    </p>
  );
}

export function Top({ path, signedIn }: { path: string; signedIn: boolean }) {
  const other = useTheme() === 'dark' ? 'Light' : 'Dark';
  return (
    <header class="top">
      <a class="brand" href="/">
        <img src="/icon.svg" alt="" />
        pathgauge
      </a>
      {signedIn && (
        <nav aria-label="Views">
          {MENU.map((view, index) => (
            <a
              key={view.path}
              href={view.path}
              aria-current={view.path === path ? 'page' : undefined}
              aria-keyshortcuts={String(index + 1)}
              title={`Key ${index + 1}`}
            >
              {view.title}
            </a>
          ))}
        </nav>
      )}
      <div class="top-end">
        <Clock />
        {signedIn && <LiveMark />}
        <button type="button" onClick={toggleTheme}>
          {other} theme
        </button>
      </div>
    </header>
  );
}
