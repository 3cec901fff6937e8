import { quote } from '../../errors.js';
import { pairKey, segmentKey, type Link, type MaintenanceWindow } from '../links.js';
import type { Hosts } from './hosts.js';
import { LIMITS } from './limits.js';
import { windowKeys } from './link-keys.js';
import type { Mistakes } from './mistakes.js';
import { Names } from './names.js';
import { suggestion } from './nearest.js';
import { itemsOf, Section } from './section.js';
import type { Item } from './tree.js';
import { checkCron, cronRuns } from './when.js';
import { parseZonedTime } from './zoned-time.js';

type Keys = Section<typeof windowKeys>;
type Scope = NonNullable<MaintenanceWindow['scope']>;

interface Context {
  hosts: Hosts;
  links: Map<string, Link> | undefined;
  mistakes: Mistakes;
}

const HOUR_MS = 3_600_000;

function addPaths(item: Item, scope: Scope, { hosts, mistakes }: Context): void {
  for (const pair of itemsOf(item)) {
    if (pair.list?.length !== 2) {
      mistakes.add(pair, 'Write each path as [one, other], as in "paths: [[ams, fra]]".');
      continue;
    }
    const [one, other] = pair.list.map((end) => hosts.names.resolve(end));
    if (one === undefined || other === undefined) continue;
    if (one === other) mistakes.add(pair, 'A path needs two different hosts.');
    scope.pairs.add(pairKey(one, other));
  }
}

/** Work on a segment also covers the path that measures it. */
function addLinks(item: Item, scope: Scope, { links, mistakes }: Context): void {
  const all = [...(links?.values() ?? [])].flatMap(({ name, segments }) =>
    segments.map((segment) => ({ link: name, key: segmentKey(name, segment.name), segment })),
  );
  for (const each of itemsOf(item)) {
    const typed = each.text?.trim() ?? '';
    const named = all.filter(({ link, key }) =>
      [link, key].some((name) => name.toLowerCase() === typed.toLowerCase()),
    );
    if (named.length === 0) {
      const known = new Set(all.map(({ link, key }) => (typed.includes('/') ? key : link)));
      const hint = links ? suggestion(typed, known) : 'Name a pair of hosts under "paths".';
      mistakes.add(each, `There is no link or segment ${quote(typed)}. ${hint}`);
    }
    for (const { key, segment } of named) {
      scope.segments.add(key);
      const { source } = segment;
      if (source?.kind === 'path') scope.pairs.add(pairKey(source.from, source.to));
      if (source?.kind === 'interface') for (const end of source.ends) scope.hosts.add(end);
    }
  }
}

function readScope(keys: Keys, context: Context): Scope | null {
  const [hosts, paths, links] = (['hosts', 'paths', 'links'] as const).map((key) => keys.item(key));
  if (!hosts && !paths && !links) return null;
  const scope: Scope = {
    hosts: new Set(hosts && context.hosts.select(hosts)),
    pairs: new Set(),
    segments: new Set(),
  };
  for (const item of [paths, links]) {
    if (item?.list?.length === 0) context.mistakes.add(item, 'The list is empty.');
  }
  if (paths) addPaths(paths, scope, context);
  if (links) addLinks(links, scope, context);
  return scope;
}

function readTime(keys: Keys, key: 'start' | 'end', mistakes: Mistakes): number | undefined {
  const [item, typed] = [keys.item(key), keys.value(key)];
  if (!item || typed === undefined) return undefined;
  const time = mistakes.attempt(item, () => parseZonedTime(typed, keys.value('timezone') ?? 'UTC'));
  if (key === 'end' && time?.bareDate) {
    mistakes.add(item, 'A date alone could mean its start or its end. Add the time of day.');
  }
  return time?.ms;
}

function readCron(keys: Keys, item: Item, mistakes: Mistakes): string {
  const typed = keys.value('cron');
  const cron = typed && mistakes.attempt(item, () => checkCron(typed.trim()));
  if (!cron) return '';
  const runs = cronRuns(cron, 3);
  // As in "* 2 * * sun", which would open sixty times.
  if (runs.some((at, index) => at - (runs[index - 1] ?? -Infinity) < HOUR_MS)) {
    mistakes.add(
      item,
      'A window opens at most once an hour. Name one minute, as in "0 2 * * sun".',
    );
  }
  return cron;
}

function readWindow(entry: Item, context: Context): MaintenanceWindow {
  const { mistakes } = context;
  const keys = new Section(entry, windowKeys, mistakes);
  const startMs = readTime(keys, 'start', mistakes) ?? -Infinity;
  const endMs = readTime(keys, 'end', mistakes) ?? Infinity;
  const durationMs = (keys.value('duration') ?? 0) / 1e6;
  const [cron, end, duration] = (['cron', 'end', 'duration'] as const).map((key) => keys.item(key));
  if (end && endMs <= startMs) mistakes.add(end, 'The end must be later than the start.');
  const window = {
    name: entry.name,
    reason: keys.value('reason')?.trim() ?? null,
    startMs,
    endMs,
    scope: readScope(keys, context),
  };
  if (cron) {
    keys.require('duration', '2h');
    const timezone = keys.value('timezone') ?? 'UTC';
    return { ...window, repeat: { cron: readCron(keys, cron, mistakes), timezone, durationMs } };
  }
  keys.require('start', '2026-03-01 22:00');
  if (end && duration) mistakes.add(duration, 'Give either "end" or "duration".');
  if (!end) keys.require('duration', '2h');
  return end ? window : { ...window, endMs: startMs + durationMs };
}

/** Undefined if the file has none. */
export function readMaintenance(
  item: Item | undefined,
  known: Omit<Context, 'mistakes'>,
  mistakes: Mistakes,
): MaintenanceWindow[] | undefined {
  const { entries } = new Names(item, 'window', LIMITS.windows, mistakes);
  if (entries.length === 0) return undefined;
  return entries.map((entry) => readWindow(entry, { ...known, mistakes }));
}
