import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { clockOf } from '../parts/format.js';
import { Glyph } from '../parts/state.js';
import { apiUrl, getJson, patiently } from './api.js';
import { nowMs, pulse } from './live.js';
import type { Settings } from './router.js';

/** States age even when no record arrives, so a live view asks at least this often. */
const QUIET_REFRESH_MS = 15_000;
/** A slow query is asked for less often: it gets a fifth of the server's time at most. */
const REST_FACTOR = 4;

export interface Resource<T> {
  /** The last good answer, which stays through a failed refresh. */
  data?: T | undefined;
  loadedMs?: number | undefined;
  error?: string | undefined;
  /** Nothing has come yet for the present settings. */
  loading: boolean;
}

interface Options {
  /** Ask again as the archive changes. True unless said otherwise. */
  live?: boolean;
  /** The shortest time between two requests. */
  everyMs?: number;
  /** Keep the answer to earlier settings while loading, as for a zoom. */
  keep?: boolean;
}

/** Follows `/api/v1` + `route`. A null route asks for nothing. */
export function useApi<T>(
  route: string | null,
  settings?: Settings,
  { live = true, everyMs = 1000, keep = false }: Options = {},
): Resource<T> {
  const url = route === null ? null : apiUrl(route, settings);
  const [held, setHeld] = useState<Omit<Resource<T>, 'loading'> & { url?: string }>({});

  useLayoutEffect(() => {
    if (url === null) return;
    const leaving = new AbortController();
    let last = { revision: null as string | null, endedMs: 0, restMs: Infinity, failed: false };

    const load = async () => {
      const [{ revision }, beganMs] = [pulse.get(), performance.now()];
      last.restMs = Infinity;
      const outcome = await patiently(leaving.signal, (signal) => getJson<T>(url, signal)).then(
        (data) => ({ data, loadedMs: nowMs(), error: undefined }),
        (error: unknown) => ({ error: (error as Error).message }),
      );
      if (leaving.signal.aborted) return;
      const endedMs = performance.now();
      const failed = outcome.error !== undefined;
      const restMs = Math.max(failed ? 1000 : everyMs, REST_FACTOR * (endedMs - beganMs));
      last = { revision, endedMs, restMs, failed };
      setHeld((old) => ({ ...(old.url === url && old), ...outcome, url }));
    };

    void load();
    const unwatch = pulse.watch(({ state, revision }) => {
      const idleMs = performance.now() - last.endedMs;
      const outdated = live && (revision !== last.revision || idleMs > QUIET_REFRESH_MS);
      if (state === 'live' && idleMs >= last.restMs && (outdated || last.failed)) void load();
    });
    return () => {
      leaving.abort();
      unwatch();
    };
  }, [url, live, everyMs]);

  if (url === null) return { loading: false };
  if (held.url === url) return { ...held, loading: false };
  return { loading: true, ...(keep && { data: held.data, loadedMs: held.loadedMs }) };
}

/** Shows the wait or the failure, or else the data, with a warning if that is out of date. */
export function Loaded<T>(props: { from: Resource<T>; children: (data: T) => ComponentChildren }) {
  const { data, error, loadedMs } = props.from;
  if (data === undefined) {
    return error === undefined ? (
      <div class="message" role="status" aria-busy="true">
        Loading…
      </div>
    ) : (
      <div class="message bad" role="alert">
        <strong>
          <Glyph tone="bad" /> Could not load this
        </strong>
        <p>{error}</p>
      </div>
    );
  }
  return (
    <>
      {error !== undefined && (
        <p class="banner poor" role="alert">
          <Glyph tone="poor" /> Not updated since {clockOf(loadedMs ?? 0)} UTC. {error}
        </p>
      )}
      {props.children(data)}
    </>
  );
}
