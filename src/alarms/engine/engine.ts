import { inMaintenance, maintenanceOf } from '../../analysis/maintenance.js';
import type { Series } from '../../archive/archive.js';
import type { Mesh, Task } from '../../mesh/mesh.js';
import { hostOfEnd } from '../../record/interfaces.js';
import { covers, type PathRule, type Rule } from '../rules/rule.js';
import { close, type Alarm, type Changes } from './alarm.js';
import { HostAlarms } from './host-alarms.js';
import { keyOf, type Observation } from './observation.js';
import { PathAlarms, type Circumstances } from './path-alarms.js';
import { Vitals } from './vitals.js';

/** Steps further apart than this mean that the watcher slept, or that its clock was set. */
const ABSENCE_MS = 15_000;

const noChanges = (): Changes => ({ alarms: new Map(), notices: [] });

/** An alarm outlives an edit of its rule, unless the rule is now about something else. */
const fits = ({ notice }: Alarm, rule: Rule): boolean =>
  notice.kind === rule.kind &&
  (rule.kind === 'host' ||
    (notice.rule === rule.name && notice.figure === ('figure' in rule ? rule.figure.name : null)));

/** A task may measure either way. Making a key for each record would be most of its cost. */
function keysOf({ name: task, paths }: Task): Map<string, Map<string, string>> {
  const keys = new Map<string, Map<string, string>>();
  const add = (source: string, destination: string): void => {
    const own = keys.get(source) ?? new Map<string, string>();
    keys.set(source, own.set(destination, keyOf({ source, destination, task })));
  };
  for (const { from, to = from } of paths) {
    add(from, to);
    add(to, from);
  }
  return keys;
}

function isOnDemand(name: string, tasks: Mesh['tasks']): boolean {
  const when = tasks.get(name)?.when;
  return when && 'task' in when ? isOnDemand(when.task, tasks) : when?.kind === 'demand';
}

/** Decides which alarms are open. It does no I/O and reads no clock. */
export class AlarmEngine {
  readonly #vitals: Vitals;
  #mesh: Mesh;
  #hosts: HostAlarms | undefined;
  #rules: PathAlarms[] = [];
  /** By task, source and destination, the key of each series that the mesh measures. */
  #keys = new Map<string | null, Map<string, Map<string, string>>>();
  /** Follow-ups run only during a fault, so nothing would clear an alarm that they raised. */
  #sporadic = new Set<string | null>();
  #changes = noChanges();
  #steppedMs: number;

  readonly #circumstances: Circumstances = {
    inMaintenance: (series, nowMs) => inMaintenance(this.#mesh, series, nowMs),
    excused: (series, nowMs) =>
      inMaintenance(this.#mesh, series, nowMs) ||
      [series.source, hostOfEnd(series.destination)].some((host) => this.#hosts?.isDead(host)),
    trips: (key, names) =>
      this.#rules.some((each) => names.includes(each.rule.name) && each.trips(key)),
    inDoubt: ({ source, destination }, trippedMs, waitedMs) =>
      waitedMs < Vitals.patienceMs(this.#hosts?.rule.forMs ?? 0) &&
      Math.min(this.#vitals.lifeMs(source), this.#vitals.lifeMs(hostOfEnd(destination))) <
        trippedMs,
  };

  /** `open` is what an earlier run left. `self` names the agent, where there is no collector. */
  constructor(mesh: Mesh, nowMs: number, from: { open?: Alarm[]; self?: string | undefined } = {}) {
    this.#vitals = new Vitals(from.self);
    this.#mesh = mesh;
    this.#steppedMs = nowMs;
    this.#follow(from.open ?? [], nowMs);
  }

  /** Rules that have not changed keep their windows and holds. */
  update(mesh: Mesh, nowMs: number): void {
    this.#mesh = mesh;
    this.#follow([], nowMs);
  }

  /** An agent has called. Without a time, that was before this watch began. */
  called(agent: string, passing: boolean, nowMs?: number): void {
    this.#vitals.called(agent, passing, nowMs);
  }

  observe(given: Observation, nowMs: number): void {
    const hosts = this.#hosts;
    const key = this.#keyOf(given.series);
    if (!hosts || key === undefined) return;
    // A clock that runs ahead must not shut out the records that follow its correction.
    const aheadMs = given.endMs - nowMs;
    const observation =
      aheadMs > 0 ? { ...given, startMs: given.startMs - aheadMs, endMs: nowMs } : given;
    const { series, startMs, endMs } = observation;
    const planned = maintenanceOf(this.#mesh, series, startMs, Math.max(endMs, startMs + 1));
    const recent = nowMs - endMs <= Vitals.patienceMs(hosts.rule.forMs);
    const blames = (host: string): boolean => {
      const other = host === series.source ? series.destination : series.source;
      return planned.length === 0 && recent && !hosts.explainsAt(other, observation);
    };
    this.#vitals.observe(observation, key, blames, nowMs);
    const ends = [series.source, hostOfEnd(series.destination)];
    if (planned.length > 0 || ends.some((host) => hosts.explainsAt(host, observation))) return;
    for (const each of this.#rules) {
      if (this.#watches(each.rule, series)) each.observe(observation, key, nowMs);
    }
  }

  /** Call it every few seconds at the least. It gives each change once. */
  step(nowMs: number): Changes {
    if (Math.abs(nowMs - this.#steppedMs) > ABSENCE_MS) this.#vitals.excuseAll(nowMs);
    this.#steppedMs = nowMs;
    const changes = this.#changes;
    this.#changes = noChanges();
    this.#hosts?.step(nowMs, changes);
    for (const each of this.#rules) each.step(nowMs, changes);
    return changes;
  }

  #watches(rule: PathRule, series: Series): boolean {
    return covers(rule, series) && (rule.tasks !== undefined || !this.#sporadic.has(series.task));
  }

  #keyOf({ task, source, destination }: Series): string | undefined {
    const host = hostOfEnd(destination);
    const key = this.#keys.get(task)?.get(source)?.get(host);
    return key === undefined || host === destination ? key : keyOf({ source, destination, task });
  }

  #follow(stored: readonly Alarm[], nowMs: number): void {
    const { hosts, tasks, alarms: rules = [] } = this.#mesh;
    this.#vitals.follow(hosts.values(), nowMs);
    this.#keys = new Map([...tasks].map(([name, task]) => [name, keysOf(task)]));
    this.#sporadic = new Set([...tasks.keys()].filter((name) => isOnDemand(name, tasks)));

    const before = new Map(this.#rules.map((each) => [JSON.stringify(each.rule), each]));
    const renew = (rule: PathRule): PathAlarms => {
      const same = before.get(JSON.stringify(rule));
      before.delete(JSON.stringify(rule));
      return same ?? new PathAlarms(rule, this.#circumstances);
    };
    this.#rules = rules.filter((rule) => rule.kind !== 'host').map(renew);
    const orphans = [...stored, ...[...before.values()].flatMap(({ alarms }) => alarms)];

    const onHosts = rules.find((rule) => rule.kind === 'host');
    if (!onHosts) {
      orphans.push(...(this.#hosts?.alarms ?? []));
      this.#hosts = undefined;
    } else if (this.#hosts) this.#hosts.rule = onHosts;
    else {
      const planned = (host: string, atMs: number) => inMaintenance(this.#mesh, { host }, atMs);
      this.#hosts = new HostAlarms(onHosts, this.#vitals, planned);
    }

    for (const alarm of orphans) {
      const heir = [this.#hosts, ...this.#rules].find((each) => each && fits(alarm, each.rule));
      const summary = `The rule ${alarm.notice.rule} is no longer in the mesh file.`;
      if (heir) heir.adopt(alarm);
      else close(this.#changes, alarm, summary, nowMs);
    }
    for (const each of this.#rules) {
      const wanted = (series: Series) =>
        this.#keyOf(series) !== undefined && this.#watches(each.rule, series);
      each.keepOnly(wanted, nowMs, this.#changes);
    }
  }
}
