import { createStore, useStore } from './store.js';

/** An empty, null or undefined setting is left out of the URL. A list repeats its key. */
export type Settings = Record<string, string | number | readonly string[] | null | undefined>;

const address = createStore(location.href);

function withSettings(query: URLSearchParams, settings: Settings): string {
  for (const [key, value] of Object.entries(settings)) {
    query.delete(key);
    for (const one of [value ?? ''].flat()) if (one !== '') query.append(key, String(one));
  }
  const text = query.toString();
  return text && `?${text}`;
}

export function urlOf(path: string, settings: Settings = {}): string {
  return path + withSettings(new URLSearchParams(), settings);
}

export function pathUrl(path: { source: string; destination: string }, more?: Settings): string {
  const { source, destination } = path;
  // The matrix asks for thousands, and nearly all names need no escaping.
  if (!more && /^[\w.-]*$/.test(source + destination)) {
    return `/path?source=${source}&destination=${destination}`;
  }
  return urlOf('/path', { source, destination, ...more });
}

/** The present view's URL with some settings changed. */
export function changedUrl(settings: Settings): string {
  return location.pathname + withSettings(new URLSearchParams(location.search), settings);
}

export function navigate(url: string, { replace = false } = {}): void {
  if (new URL(url, location.href).href === location.href) return;
  if (replace) history.replaceState(null, '', url);
  else history.pushState(null, '', url);
  address.set(location.href);
}

/** With `replace`, the change leaves no step for the Back button. */
export function changeSettings(settings: Settings, options?: { replace?: boolean }): void {
  navigate(changedUrl(settings), options);
}

/** The URL is a view's only state: read `searchParams`, and write with `changeSettings`. */
export function useUrl(): URL {
  return new URL(useStore(address));
}

/** One of the choices as the URL has it, or else the first. */
export function useChoice<T extends string>(key: string, choices: readonly [T, ...T[]]): T {
  const typed = useUrl().searchParams.get(key);
  return choices.find((choice) => choice === typed) ?? choices[0];
}

/** Plain links to views, in HTML or SVG, are followed without loading the page again. */
export function startRouter(views: readonly string[]): void {
  addEventListener('popstate', () => {
    address.set(location.href);
  });
  document.addEventListener('click', (event) => {
    const modified = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
    if (event.defaultPrevented || event.button !== 0 || modified) return;
    const link = event.target instanceof Element ? event.target.closest('a') : null;
    const href = link?.getAttribute('href');
    if (!href?.startsWith('/') || !views.includes(href.replace(/\?.*/s, ''))) return;
    event.preventDefault();
    navigate(href);
  });
}
