import { quote } from '../../errors.js';
import type { Hosts } from '../../mesh/file/hosts.js';
import type { Mistakes } from '../../mesh/file/mistakes.js';
import { Names } from '../../mesh/file/names.js';
import { suggestion } from '../../mesh/file/nearest.js';
import { itemsOf, Section } from '../../mesh/file/section.js';
import type { Item } from '../../mesh/file/tree.js';
import type { Task } from '../../mesh/mesh.js';
import { flagName } from '../../options/table.js';
import { fieldFigure, friendlyFigure, parseValue, type Figure } from './figures.js';
import { keysByTrigger, MOST_RULES, ruleKeys } from './keys.js';
import type { HostRule, PathRule, Rule, ThresholdRule } from './rule.js';

const MINUTE_MS = 60_000;

interface Context {
  hosts: Hosts;
  tasks: ReadonlyMap<string, Task>;
  actions: readonly string[];
  mistakes: Mistakes;
}

type Keys = Section<typeof ruleKeys>;
type Timing = 'for' | 'clearFor' | 'gather' | 'stale' | 'accept' | 'window';

function msOf(keys: Keys, name: Timing, otherwise = 0): number {
  const ns = keys.value(name);
  return ns === undefined ? otherwise : ns / 1e6;
}

/** The names under a key, spelt as they were defined. */
function namesOf(item: Item | undefined, noun: string, all: Iterable<string>, mistakes: Mistakes) {
  const known = [...new Set(all)];
  const found = itemsOf(item).flatMap((each) => {
    const typed = each.text?.trim() ?? '';
    const name = known.find((one) => one.toLowerCase() === typed.normalize().toLowerCase());
    if (name === undefined) {
      mistakes.add(each, `This file has no ${noun} ${quote(typed)}. ${suggestion(typed, known)}`);
    }
    return name ?? [];
  });
  return [...new Set(found)];
}

function scopeOf(keys: Keys, { hosts, tasks, mistakes }: Context) {
  const [from, to, task, test] = (['from', 'to', 'task', 'test'] as const).map((key) =>
    keys.item(key),
  );
  for (const item of [task, test]) {
    if (item?.list?.length === 0) mistakes.add(item, 'The list is empty.');
  }
  const tests = [...tasks.values()].map(({ probe }) => probe.name);
  return {
    ...(from && { from: hosts.select(from) }),
    ...(to && { to: hosts.select(to) }),
    ...(task && { tasks: namesOf(task, 'task', tasks.keys(), mistakes) }),
    ...(test && { tests: namesOf(test, 'test', tests, mistakes) }),
  };
}

async function figureOf(keys: Keys, mistakes: Mistakes): Promise<Figure | undefined> {
  keys.require('figure', 'loss');
  const [item, name] = [keys.item('figure'), keys.value('figure')?.trim()];
  if (!item || name === undefined) return undefined;
  const friendly = friendlyFigure(name.toLowerCase());
  if (friendly) return friendly;
  const { checkField } = await import('./fields.js');
  return mistakes.attempt(item, () => {
    checkField(name);
    return fieldFigure(name);
  });
}

function amountOf(
  keys: Keys,
  key: 'above' | 'below' | 'clear' | 'by',
  { unit }: Figure,
  mistakes: Mistakes,
): number | undefined {
  const [item, typed] = [keys.item(key), keys.value(key)];
  if (!item || typed === undefined) return undefined;
  return mistakes.attempt(item, () => parseValue(typed, unit));
}

function levelsOf(
  keys: Keys,
  figure: Figure,
  mistakes: Mistakes,
): Pick<ThresholdRule, 'side' | 'threshold' | 'clear'> {
  if (!keys.item('above') === !keys.item('below')) {
    mistakes.add(keys.place, 'Give either "above" or "below", as in "above: 1%".');
  }
  const side = keys.item('above') ? 'above' : 'below';
  const threshold = amountOf(keys, side, figure, mistakes) ?? NaN;
  const clear = amountOf(keys, 'clear', figure, mistakes) ?? threshold;
  if (side === 'above' ? clear > threshold : clear < threshold) {
    const message = `The level that clears the alarm cannot be ${side} the one that raises it.`;
    mistakes.add(keys.item('clear') ?? keys.place, message);
  }
  if (figure.unit === 'percent' && threshold === (side === 'above' ? 100 : 0)) {
    mistakes.add(keys.item(side) ?? keys.place, `No share is ${side} ${threshold}%.`);
  }
  return { side, threshold, clear };
}

/** The time in which every path is traced once, and a little more. */
function roundOfTraces({ tasks }: Context): number {
  const intervals = [...tasks.values()].flatMap(({ probe, when }) =>
    probe.name === 'trace' && when.kind === 'every' ? when.interval / 1e6 : [],
  );
  if (intervals.length === 0) return 2 * MINUTE_MS;
  return Math.min(1.1 * Math.max(...intervals) + 2000, 15 * MINUTE_MS);
}

async function readRule(entry: Item, keys: Keys, context: Context): Promise<Rule | undefined> {
  const { mistakes } = context;
  const on = keys.value('on');
  if (on === undefined) return undefined;
  for (const key of Object.keys(ruleKeys) as (keyof typeof ruleKeys)[]) {
    const item = key in keysByTrigger[on] ? undefined : keys.item(key);
    if (item) mistakes.add(item, `A rule with "on: ${on}" takes no "${flagName(key)}".`);
  }
  const forMs = msOf(keys, 'for', on === 'dead-host' ? 3 * MINUTE_MS : 0);
  const common = {
    name: entry.name,
    severity: keys.value('severity') ?? (on === 'dead-host' ? 'critical' : 'warning'),
    notify: namesOf(keys.item('notify'), 'action', context.actions, mistakes),
    forMs,
    clearForMs: msOf(keys, 'clearFor', forMs),
  };
  if (on === 'dead-host') {
    if (forMs < 1000) mistakes.add(keys.item('for') ?? entry, 'Give a host at least 1s.');
    return { kind: 'host', ...common };
  }
  const windowMs = msOf(keys, 'window');
  const gatherMs = on === 'route' ? roundOfTraces(context) : Math.min(windowMs, 2 * MINUTE_MS);
  const onPaths = {
    ...common,
    ...scopeOf(keys, context),
    gatherMs: msOf(keys, 'gather', gatherMs),
    staleMs: msOf(keys, 'stale', Math.min(Math.max(2 * windowMs, 30_000), 10 * MINUTE_MS)),
  };
  const acceptMs = msOf(keys, 'accept');
  if (on !== 'threshold' && acceptMs <= forMs + onPaths.gatherMs) {
    const message = '"accept" must be longer than "for" and "gather" together.';
    mistakes.add(keys.item('accept') ?? entry, message);
  }
  if (on === 'route') return { kind: 'route', ...onPaths, acceptMs };
  const figure = await figureOf(keys, mistakes);
  if (!figure) return undefined;
  if (on === 'change') {
    const by = amountOf(keys, 'by', figure, mistakes);
    if (by !== undefined && by < 0)
      mistakes.add(keys.item('by') ?? entry, 'It cannot be negative.');
    return { kind: 'change', ...onPaths, figure, by, acceptMs };
  }
  const statistic = keys.value('statistic') ?? (figure.unit === 'percent' ? 'mean' : 'median');
  const levels = levelsOf(keys, figure, mistakes);
  return { kind: 'path', ...onPaths, figure, statistic, windowMs, ...levels };
}

/** Rules that yield to each other would split one fault's paths between them. */
function linkRules(rules: readonly Rule[], yielding: Map<PathRule, Item>, mistakes: Mistakes) {
  const all = rules.map(({ name }) => name);
  for (const [rule, item] of yielding) rule.unless = namesOf(item, 'rule', all, mistakes);
  for (const [rule, item] of yielding) {
    for (const other of rules.filter(({ name }) => rule.unless?.includes(name))) {
      if (other.kind === 'host') {
        mistakes.add(item, 'A dead host already silences the rules on its paths.');
      } else if (other === rule || other.unless?.some((name) => !rule.unless?.includes(name))) {
        // This also rules out a circle, in which some rule would have to name itself.
        const advice = 'Name its rules here too, and let no rule lead back to itself.';
        mistakes.add(item, `The rule ${quote(other.name)} has an "unless" itself. ${advice}`);
      }
    }
  }
}

/** A dead host silences the rules on its paths, so whoever they notify must hear of it. */
function impliedHostRule(rules: readonly Rule[]): HostRule {
  const windows = rules.flatMap((rule) => (rule.kind === 'path' ? rule.windowMs : []));
  const forMs = Math.max(5000, Math.min(5 * MINUTE_MS, ...windows));
  const notify = [...new Set(rules.flatMap((rule) => rule.notify))];
  return {
    kind: 'host',
    name: 'dead-host',
    severity: 'critical',
    notify,
    forMs,
    clearForMs: forMs,
  };
}

/** The section `alarms`. If it has any rule, it has exactly one on dead hosts. */
export async function readRules(item: Item | undefined, context: Context): Promise<Rule[]> {
  const { mistakes } = context;
  const names = new Names(item, 'rule', MOST_RULES, mistakes);
  const rules: Rule[] = [];
  const hasHostRule = (): boolean => rules.some(({ kind }) => kind === 'host');
  const yielding = new Map<PathRule, Item>();
  for (const entry of names.entries) {
    const keys = new Section(entry, ruleKeys, mistakes);
    const rule = await readRule(entry, keys, context);
    const unless = keys.item('unless');
    if (unless && rule && rule.kind !== 'host') yielding.set(rule, unless);
    if (rule?.kind === 'host' && hasHostRule()) {
      mistakes.add(entry, 'Only one rule can have "on: dead-host".');
    } else if (rule) rules.push(rule);
  }
  linkRules(rules, yielding, mistakes);
  if (rules.length === 0 || hasHostRule()) return rules;
  const taken = names.find('dead-host');
  if (taken) mistakes.add(taken, 'This name is kept for the rule with "on: dead-host".');
  return [...rules, impliedHostRule(rules)];
}
