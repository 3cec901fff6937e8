import type { Host } from '../../mesh/mesh.js';
import type { Observation } from './observation.js';

/** An idle agent calls every 10 s, and one that has lost its collector tries every 30 s. */
const LONGEST_HEALTHY_SILENCE_MS = 45_000;
/** With no call from anybody for this long, the fault may have been this end's. */
const BLIND_MS = 15_000;

interface Signs {
  agent: boolean;
  /** It runs from cron, so its silence means nothing. */
  passing: boolean;
  /** When it was last known to live. */
  lifeMs: number;
  /** Since when it could have been heard. */
  watchedMs: number;
  /** By series: when the first and the last of a run of failures were reported. */
  failures: Map<string, { firstMs: number; lastMs: number }>;
}

/** The signs of life of each host: its calls, and the tests that reach it or fail to. */
export class Vitals {
  #hosts = new Map<string, Signs>();
  #lastCallMs = -Infinity;

  /** `self` is the agent that watches in a mesh without a collector, where nobody calls. */
  constructor(private readonly self: string | undefined) {}

  follow(hosts: Iterable<Host>, nowMs: number): void {
    const before = this.#hosts;
    this.#hosts = new Map();
    for (const { name, agent } of hosts) {
      if (name === this.self) continue;
      const known = before.get(name) ?? { passing: false, lifeMs: -Infinity, watchedMs: nowMs };
      this.#hosts.set(name, { ...known, agent, failures: new Map(before.get(name)?.failures) });
    }
  }

  get names(): string[] {
    return [...this.#hosts.keys()];
  }

  /** The agents that should call all the time. */
  get callers(): string[] {
    return [...this.#hosts].filter(([, signs]) => this.#calls(signs)).map(([name]) => name);
  }

  /** Without a time, it only tells how the host called before this watch began. */
  called(name: string, passing: boolean, nowMs?: number): void {
    const signs = this.#hosts.get(name);
    if (!signs) return;
    signs.passing = passing;
    if (nowMs === undefined) return;
    if (nowMs - this.#lastCallMs > BLIND_MS) this.excuseAll(nowMs);
    signs.lifeMs = this.#lastCallMs = nowMs;
  }

  /** `blames` tells whether a failure may be held against a host. */
  observe(
    { series, startMs, contact }: Observation,
    key: string,
    blames: (host: string) => boolean,
    nowMs: number,
  ): void {
    if (contact === 'none') return;
    for (const name of [series.source, series.destination]) {
      const signs = this.#hosts.get(name);
      if (!signs) continue;
      if (contact === 'answered' || contact === 'echoed') {
        signs.failures.delete(key);
        if (contact === 'answered' || !this.#calls(signs)) {
          signs.lifeMs = Math.max(signs.lifeMs, startMs);
        }
      } else if ((contact === 'silent' || signs.agent) && blames(name)) {
        const firstMs = signs.failures.get(key)?.firstMs ?? nowMs;
        signs.failures.set(key, { firstMs, lastMs: nowMs });
      }
    }
  }

  /** What has been held against the host so far does not count. */
  excuse(name: string, nowMs: number): void {
    const signs = this.#hosts.get(name);
    if (!signs) return;
    signs.watchedMs = nowMs;
    signs.lifeMs = Math.min(signs.lifeMs, nowMs);
    signs.failures.clear();
  }

  excuseAll(nowMs: number): void {
    this.#lastCallMs = Math.min(this.#lastCallMs, nowMs);
    for (const name of this.#hosts.keys()) this.excuse(name, nowMs);
  }

  /** The watching host itself always lives. */
  lifeMs(name: string): number {
    return this.#hosts.get(name)?.lifeMs ?? Infinity;
  }

  /** How long a verdict on a host may take. */
  static patienceMs(forMs: number): number {
    return 2 * Math.max(forMs, LONGEST_HEALTHY_SILENCE_MS);
  }

  /** Why the host counts as dead, if it does. */
  causeOfDeath(name: string, forMs: number, nowMs: number): 'silent' | 'unreachable' | undefined {
    const signs = this.#hosts.get(name);
    if (!signs) return undefined;
    const calls = this.#calls(signs);
    const quietMs = Math.max(signs.lifeMs, signs.watchedMs);
    for (const { firstMs, lastMs } of signs.failures.values()) {
      // A test that already failed while the host lived says nothing about the host.
      if (firstMs > signs.lifeMs && lastMs - (calls ? quietMs : firstMs) >= forMs) {
        return 'unreachable';
      }
    }
    if (!calls || !this.overdue(name, forMs, nowMs)) return undefined;
    // Silence counts only for as long as others were heard.
    const heard = this.overdue(name, forMs, this.#lastCallMs) || this.callers.length === 1;
    return heard ? 'silent' : undefined;
  }

  /** Whether it has been silent for longer than any healthy agent. */
  overdue(name: string, forMs: number, atMs: number): boolean {
    const signs = this.#hosts.get(name);
    const quietMs = signs ? Math.max(signs.lifeMs, signs.watchedMs) : atMs;
    return atMs - quietMs >= Math.max(forMs, LONGEST_HEALTHY_SILENCE_MS);
  }

  get lastCallMs(): number {
    return this.#lastCallMs;
  }

  /** Whether nobody at all has called for long. */
  deserted(forMs: number, nowMs: number): boolean {
    return nowMs - this.#lastCallMs >= Math.max(forMs, LONGEST_HEALTHY_SILENCE_MS);
  }

  /** Whether it has shown life since it was last excused. */
  seen(name: string): boolean {
    const signs = this.#hosts.get(name);
    return signs !== undefined && signs.lifeMs >= signs.watchedMs;
  }

  #calls({ agent, passing }: Signs): boolean {
    return this.self === undefined && agent && !passing;
  }
}
