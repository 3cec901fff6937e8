import type { Notice } from '../notice.js';
import type { HostRule } from '../rules/rule.js';
import { announce, close, type Alarm, type Changes } from './alarm.js';
import { hostNotice, spanOf } from './notices.js';
import type { Observation } from './observation.js';
import { Vitals } from './vitals.js';

interface Death {
  alarm: Alarm;
  /** Its first sign of life since. */
  backMs?: number | undefined;
}

const downFor = ({ since }: Notice, untilMs: number): string =>
  spanOf(Math.max(0, untilMs - Date.parse(since)));

/** The alarms on dead hosts, and the one for a collector that hears nobody. */
export class HostAlarms {
  readonly #dead = new Map<string, Death>();
  readonly #clearedMs = new Map<string, number>();
  #deserted: Alarm | undefined;

  constructor(
    public rule: HostRule,
    private readonly vitals: Vitals,
    private readonly inMaintenance: (host: string, atMs: number) => boolean,
  ) {}

  adopt(alarm: Alarm): void {
    const { host } = alarm.notice;
    if (host === undefined) this.#deserted = alarm;
    else this.#dead.set(host, { alarm });
  }

  get alarms(): Alarm[] {
    const alarms = [...this.#dead.values()].map(({ alarm }) => alarm);
    return this.#deserted ? [...alarms, this.#deserted] : alarms;
  }

  isDead(host: string): boolean {
    return this.#dead.has(host);
  }

  /** Whether this host's death accounts for the record. Its tests take a while to start again. */
  explainsAt(host: string, { startMs, contact }: Observation): boolean {
    const failed = contact === 'silent' || contact === 'refused';
    const graceMs = failed ? Vitals.patienceMs(this.rule.forMs) : 0;
    return this.isDead(host) || startMs < (this.#clearedMs.get(host) ?? -Infinity) + graceMs;
  }

  step(nowMs: number, changes: Changes): void {
    const { names } = this.vitals;
    for (const [host, { alarm }] of this.#dead) {
      if (names.includes(host)) continue;
      this.#dead.delete(host);
      close(changes, alarm, `Host ${host} is no longer in the mesh file.`, nowMs);
    }
    const watched = new Set(names.filter((host) => !this.inMaintenance(host, nowMs)));
    for (const host of names) {
      if (watched.has(host)) this.#judge(host, nowMs, changes);
      else this.vitals.excuse(host, nowMs);
    }
    this.#judgeAll(watched, nowMs, changes);
  }

  #judge(host: string, nowMs: number, changes: Changes): void {
    const { rule, vitals } = this;
    const cause = vitals.causeOfDeath(host, rule.forMs, nowMs);
    const lifeMs = vitals.lifeMs(host);
    const death = this.#dead.get(host);
    if (!death) {
      if (!cause) return;
      const seen = Number.isFinite(lifeMs);
      const why = cause === 'silent' ? 'its agent has stopped calling' : 'the tests to it fail';
      const life = seen ? `its last sign of life was ${spanOf(nowMs - lifeMs)} ago` : undefined;
      const summary = life
        ? `Host ${host} is down: ${why}, and ${life}.`
        : `Host ${host} is down: it has given no sign of life since the watch began.`;
      const sinceMs = seen ? lifeMs : nowMs - rule.forMs;
      const alarm = this.#raise(host, summary, { sinceMs, atMs: nowMs }, changes);
      this.#dead.set(host, { alarm });
      return;
    }
    const { notice } = death.alarm;
    if (cause || lifeMs <= Date.parse(notice.at)) death.backMs = undefined;
    else death.backMs ??= lifeMs;
    if (death.backMs === undefined || lifeMs - death.backMs < rule.clearForMs) return;
    if (!vitals.seen(host)) return;
    this.#dead.delete(host);
    this.#clearedMs.set(host, nowMs);
    const summary = `Host ${host} is back, after ${downFor(notice, death.backMs)}.`;
    close(changes, death.alarm, summary, nowMs);
  }

  #judgeAll(watched: ReadonlySet<string>, nowMs: number, changes: Changes): void {
    const { rule, vitals } = this;
    const { callers, lastCallMs } = vitals;
    if (this.#deserted) {
      const { notice } = this.#deserted;
      if (watched.size === 0 || lastCallMs <= Date.parse(notice.at)) return;
      const summary = `Agents call again, after ${downFor(notice, nowMs)}.`;
      close(changes, this.#deserted, summary, nowMs);
      this.#deserted = undefined;
    } else if (callers.length > 1 && vitals.deserted(rule.forMs, nowMs)) {
      const missed = (host: string): boolean =>
        watched.has(host) && !this.isDead(host) && vitals.overdue(host, rule.forMs, nowMs);
      if (!callers.some(missed)) return;
      const summary =
        `None of the ${callers.length} agents calls, so nothing is watched. ` +
        "Look at the collector's own network first.";
      const sinceMs = Number.isFinite(lastCallMs) ? lastCallMs : nowMs - rule.forMs;
      this.#deserted = this.#raise(undefined, summary, { sinceMs, atMs: nowMs }, changes);
    }
  }

  #raise(
    host: string | undefined,
    summary: string,
    times: Record<'sinceMs' | 'atMs', number>,
    changes: Changes,
  ): Alarm {
    const notice = hostNotice(this.rule, host, summary, times);
    const alarm = { notice, notify: this.rule.notify, members: [] };
    announce(changes, alarm);
    return alarm;
  }
}
