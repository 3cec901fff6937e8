import type { Series } from '../../archive/archive.js';
import type { PathRule } from '../rules/rule.js';
import { announce, close, type Alarm, type Changes, type Member } from './alarm.js';
import { pathNotice, placeOf, spanOf } from './notices.js';
import { keyOf, type Observation } from './observation.js';
import { RouteJudge, type Routes } from './route.js';
import { ShiftJudge } from './shift.js';
import { ThresholdJudge } from './threshold.js';
import { Track, type Judge } from './track.js';

/** Or a path that never recovers would hide every later fault of the others in its alarm. */
const RELEASE_MS = 3_600_000;

/** What the engine knows of a path beyond one rule. */
export interface Circumstances {
  /** It is in maintenance, or one of its hosts is dead. */
  excused(series: Series, nowMs: number): boolean;
  inMaintenance(series: Series, nowMs: number): boolean;
  /** The series with this key trips one of these rules. */
  trips(key: string, rules: readonly string[]): boolean;
  /** One of its hosts may turn out to have died at that time. */
  inDoubt(series: Series, trippedMs: number, waitedMs: number): boolean;
}

interface Path {
  series: Series;
  track: Track;
  member?: Member | undefined;
  recoveredMs?: number | undefined;
}

function judgeOf(rule: PathRule, normal?: unknown): Judge {
  if (rule.kind === 'route') return new RouteJudge(normal as Routes | undefined);
  if (rule.kind === 'change') return new ShiftJudge(rule, normal as number[] | undefined);
  return new ThresholdJudge(rule);
}

/** A straggler's fault had begun when the alarm was raised, or is known to be the same. */
function belongs({ notice, members }: Alarm, sinceMs: number, cause?: string): boolean {
  if (sinceMs <= Date.parse(notice.at)) return true;
  return cause !== undefined && members.some((member) => member.cause === cause);
}

/** The alarms of one rule on paths. Paths that trip it together share one. */
export class PathAlarms {
  readonly #paths = new Map<string, Path>();
  /** Those that are tripped and in no alarm, with the time since when. */
  readonly #waiting = new Map<Path, number>();
  /** Each with the paths that it still waits for or may take back. */
  readonly #open = new Map<Alarm, Set<Path>>();

  constructor(
    readonly rule: PathRule,
    private readonly circumstances: Circumstances,
  ) {}

  get alarms(): Alarm[] {
    return [...this.#open.keys()];
  }

  trips(key: string): boolean {
    return this.#paths.get(key)?.track.fault !== undefined;
  }

  /** Its paths count as tripped until records show otherwise. */
  adopt(alarm: Alarm): void {
    const paths = new Set<Path>();
    for (const member of alarm.members.filter(({ released }) => !released)) {
      const track = new Track(this.rule, judgeOf(this.rule, member.normal));
      track.fault = { sinceMs: member.sinceMs, trippedMs: member.sinceMs };
      const path = { series: member.series, track, member };
      this.#paths.set(keyOf(member.series), path);
      paths.add(path);
    }
    this.#open.set(alarm, paths);
  }

  observe(observation: Observation, key: string, nowMs: number): void {
    const { rule } = this;
    let path = this.#paths.get(key);
    if (!path) {
      if (!(rule.kind === 'route' ? observation.route : observation.readings[rule.figure.name])) {
        return;
      }
      path = { series: observation.series, track: new Track(rule, judgeOf(rule)) };
      this.#paths.set(key, path);
    }
    const { track, member } = path;
    if (!member && this.#yields(path)) {
      this.#forgive(path);
      return;
    }
    if (!track.take(observation, nowMs)) return;
    const { fault, verdict } = track;
    if (member) {
      path.recoveredMs = fault ? undefined : (path.recoveredMs ?? nowMs);
      if (!verdict || verdict.badness <= member.badness) return;
      const { value, badness } = verdict;
      Object.assign(member, { value, badness, fault: verdict.describe() });
    } else if (!fault || nowMs - observation.endMs > rule.staleMs) this.#waiting.delete(path);
    else if (!this.#waiting.has(path)) this.#waiting.set(path, nowMs);
  }

  /** Forgets the paths that are no longer measured or no longer fall under the rule. */
  keepOnly(wanted: (series: Series) => boolean, nowMs: number, changes: Changes): void {
    for (const [key, path] of this.#paths) {
      if (wanted(path.series)) continue;
      this.#paths.delete(key);
      this.#waiting.delete(path);
    }
    for (const [alarm, paths] of this.#open) {
      for (const path of paths) if (!wanted(path.series)) this.#release(alarm, path, changes);
      if (paths.size > 0) continue;
      this.#open.delete(alarm);
      close(changes, alarm, `${placeOf(alarm.members)}: no longer watched by this rule.`, nowMs);
    }
  }

  step(nowMs: number, changes: Changes): void {
    this.#gather(nowMs, changes);
    for (const [alarm, paths] of this.#open) {
      const recovered = [...paths].filter(({ track }) => !track.fault);
      if (recovered.length === paths.size) this.#clear(alarm, recovered, nowMs, changes);
      else {
        const old = recovered.filter(({ recoveredMs = nowMs }) => nowMs - recoveredMs > RELEASE_MS);
        for (const path of old) this.#release(alarm, path, changes);
      }
    }
  }

  #gather(nowMs: number, changes: Changes): void {
    const { rule, circumstances } = this;
    const ready: Path[] = [];
    const grown = new Set<Alarm>();
    let due = false;
    for (const [path, enteredMs] of this.#waiting) {
      const { series, track } = path;
      if (!track.fault || circumstances.excused(series, nowMs) || this.#yields(path)) {
        this.#forgive(path);
        continue;
      }
      const { sinceMs, trippedMs } = track.fault;
      if (circumstances.inDoubt(series, trippedMs, nowMs - enteredMs)) continue;
      const alarm = this.alarms.find((open) => belongs(open, sinceMs, track.verdict?.cause));
      if (alarm) {
        alarm.members.push(...this.#enlist(path));
        this.#open.get(alarm)?.add(path);
        grown.add(alarm);
      } else {
        ready.push(path);
        due ||= nowMs - enteredMs >= rule.gatherMs;
      }
    }
    for (const alarm of grown) {
      this.#restate(alarm);
      changes.alarms.set(alarm.notice.alarm, alarm);
    }
    if (!due) return;
    const members = ready.flatMap((path) => this.#enlist(path));
    const alarm = { notice: pathNotice(rule, members, nowMs), notify: rule.notify, members };
    this.#open.set(alarm, new Set(ready));
    announce(changes, alarm);
  }

  #yields({ series }: Path): boolean {
    const { unless } = this.rule;
    return unless !== undefined && this.circumstances.trips(keyOf(series), unless);
  }

  #forgive(path: Path): void {
    this.#waiting.delete(path);
    path.track.forgive();
  }

  #enlist(path: Path): Member[] {
    const { fault, verdict, judge } = path.track;
    this.#waiting.delete(path);
    if (!fault || !verdict) return [];
    path.recoveredMs = undefined;
    path.member = {
      series: path.series,
      value: verdict.value,
      badness: verdict.badness,
      fault: verdict.describe(),
      cause: verdict.cause,
      sinceMs: fault.sinceMs,
      normal: judge.normal,
    };
    return [path.member];
  }

  #release(alarm: Alarm, path: Path, changes: Changes): void {
    if (path.member) path.member.released = true;
    path.member = undefined;
    this.#open.get(alarm)?.delete(path);
    changes.alarms.set(alarm.notice.alarm, alarm);
  }

  /** Brings the paths and figures of its notice up to date. */
  #restate(alarm: Alarm): void {
    const { at, diagnosis } = alarm.notice;
    const notice = pathNotice(this.rule, alarm.members, Date.parse(at));
    alarm.notice = { ...notice, ...(diagnosis !== undefined && { diagnosis }) };
  }

  #clear(alarm: Alarm, paths: readonly Path[], nowMs: number, changes: Changes): void {
    if (paths.every(({ series }) => this.circumstances.inMaintenance(series, nowMs))) return;
    for (const path of paths) path.member = undefined;
    this.#open.delete(alarm);
    this.#restate(alarm);
    const { figure, since } = alarm.notice;
    const subject = figure ?? 'route';
    const outcome = paths.some(({ track }) => track.accepted)
      ? `the new ${subject} has lasted, and now counts as normal`
      : `${figure ?? 'the route'} is back to normal`;
    const span = spanOf(nowMs - Date.parse(since));
    close(changes, alarm, `${placeOf(alarm.members)}: ${outcome}, after ${span}.`, nowMs);
  }
}
