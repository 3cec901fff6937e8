import type { ErrorAnswer } from '../../api/types.js';
import { urlOf, type Settings } from './router.js';
import { createStore } from './store.js';

const PATIENCE_MS = 30_000;

/** True from a refusal for want of a token until a sign-in. */
export const needsSignIn = createStore(false);

/** For `route` `/timeline`, the URL `/api/v1/timeline?…`. Also good for a download's link. */
export function apiUrl(route: string, settings?: Settings): string {
  return urlOf(`/api/v1${route}`, settings);
}

async function reasonOf(response: Response): Promise<string> {
  const body = (await response.json().catch(() => null)) as Partial<ErrorAnswer> | null;
  return body?.error?.message ?? `The server answered with status ${response.status}.`;
}

/** Every failure is an Error whose message is fit to show. */
export async function request(url: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS), ...init }).catch(
    () => {
      throw new Error('The server does not answer.');
    },
  );
  if (response.status === 401) needsSignIn.set(true);
  if (!response.ok) throw new Error(await reasonOf(response));
  return response;
}

export async function getJson<T>(url: string, signal: AbortSignal): Promise<T> {
  return (await (await request(url, { signal })).json()) as T;
}

/** Runs `work` with a signal that aborts when `outer` does, or when patience runs out. */
export async function patiently<T>(
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const inner = new AbortController();
  const abort = () => {
    inner.abort();
  };
  const timer = setTimeout(abort, PATIENCE_MS);
  outer.addEventListener('abort', abort);
  try {
    return await work(inner.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener('abort', abort);
  }
}
