import type { ChangesAnswer } from '../../api/types.js';
import { apiUrl, getJson, needsSignIn } from './api.js';
import { createStore } from './store.js';

const POLL_MS = 2000;
const PATIENCE_MS = 8000;

export interface Pulse {
  state: 'connecting' | 'live' | 'stale';
  revision: string | null;
  /** The server's clock at its last answer. */
  heardMs: number | null;
}

/** Set anew after every poll, answered or not. */
export const pulse = createStore<Pulse>({ state: 'connecting', revision: null, heardMs: null });

let serverAheadMs = 0;

/** The server's time: a wall screen's own clock is often wrong. */
export function nowMs(): number {
  return Date.now() + serverAheadMs;
}

async function poll(): Promise<void> {
  if (document.hidden || needsSignIn.get()) return;
  try {
    const answer = await getJson<ChangesAnswer>(
      apiUrl('/changes'),
      AbortSignal.timeout(PATIENCE_MS),
    );
    serverAheadMs = answer.nowMs - Date.now();
    pulse.set({ state: 'live', revision: answer.revision, heardMs: answer.nowMs });
  } catch {
    if (!needsSignIn.get()) pulse.set({ ...pulse.get(), state: 'stale' });
  }
}

/** Polls, since a browser allows a host six connections and each tab's stream would keep one. */
export async function startLive(): Promise<never> {
  document.addEventListener('visibilitychange', () => void poll());
  needsSignIn.watch(() => void poll());
  for (;;) {
    await poll();
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
