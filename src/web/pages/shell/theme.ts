import { createStore, useStore } from './store.js';

export type Theme = 'light' | 'dark';

const KEY = 'pathgauge-theme';
const systemDark = matchMedia('(prefers-color-scheme: dark)');

/** A browser may refuse storage. The choice then lasts as long as the page. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

const themeOf = (text: unknown) => (text === 'light' || text === 'dark' ? text : undefined);

// `?theme=` is for a wall screen, where nobody can press the button.
let chosen: Theme | undefined =
  themeOf(new URLSearchParams(location.search).get('theme')) ??
  themeOf(withStorage((storage) => storage.getItem(KEY)));

const theme = createStore<Theme>('light');

function apply(): void {
  const wanted = chosen ?? (systemDark.matches ? 'dark' : 'light');
  document.documentElement.dataset.theme = wanted;
  theme.set(wanted);
}

export function startTheme(): void {
  systemDark.addEventListener('change', apply);
  apply();
}

export function toggleTheme(): void {
  const next = theme.get() === 'dark' ? 'light' : 'dark';
  chosen = next;
  withStorage((storage) => {
    storage.setItem(KEY, next);
  });
  apply();
}

/** By the time this changes, the colour tokens of theme.css have their new values. */
export function useTheme(): Theme {
  return useStore(theme);
}
