import { quote } from '../../errors.js';
import { hostOfEnd } from '../../record/interfaces.js';
import { DEGRADED_LOSS_PERCENT, JUDGING_TESTS, pairKey } from '../links.js';
import type { Link, MeasuredPath, Segment, SegmentEnd } from '../links.js';
import type { Task } from '../mesh.js';
import type { Hosts } from './hosts.js';
import { LIMITS } from './limits.js';
import { readInterfaces } from './link-interfaces.js';
import { courseKeys, linkKeys, segmentKeys } from './link-keys.js';
import type { Mistakes } from './mistakes.js';
import { Names } from './names.js';
import { suggestion } from './nearest.js';
import { itemsOf, Section } from './section.js';
import type { Item } from './tree.js';
import { parseZonedTime } from './zoned-time.js';

type Keys = Section<typeof segmentKeys>;

interface Context {
  hosts: Hosts;
  tasks: Map<string, Task>;
  /** The pairs of each task that can judge a link. */
  judges: Map<string, Set<string>>;
  mistakes: Mistakes;
}

const same = (one: string, other: string): boolean => one.toLowerCase() === other.toLowerCase();

/** `[ams, fra]` is short for `{ between: [ams, fra] }`. */
const spelledOut = (entry: Item): Item =>
  entry.list ? { ...entry, list: undefined, map: [{ ...entry, name: 'between' }] } : entry;

function readTaskNames(item: Item, { judges, mistakes }: Context): string[] {
  if (item.list?.length === 0) mistakes.add(item, 'The list is empty.');
  return itemsOf(item).flatMap((each) => {
    const typed = each.text?.trim() ?? '';
    const name = [...judges.keys()].find((known) => same(known, typed));
    if (name !== undefined) return [name];
    const hint = suggestion(typed, judges.keys());
    mistakes.add(each, `There is no delay or rtt task ${quote(typed)}. ${hint}`);
    return [];
  });
}

function readPath(keys: Keys, link: Keys, context: Context): MeasuredPath | null {
  const { hosts, judges, mistakes } = context;
  const [between, ...oneWay] = (['between', 'from', 'to'] as const).map((key) => keys.item(key));
  const given = oneWay.filter((item) => item !== undefined);
  const place = between ?? given[0];
  if (!place) return null;
  const named = between ? itemsOf(between) : given;
  if (named.length !== 2 || (between && given.length > 0)) {
    mistakes.add(place, 'Name two hosts, either as "between: [ams, fra]" or by "from" and "to".');
    return null;
  }
  const [from, to] = named.map((item) => hosts.names.resolve(item));
  if (from === undefined || to === undefined) return null;
  const chosen = keys.item('tasks') ?? link.item('tasks');
  const tasks = chosen && readTaskNames(chosen, context);
  if (from === to) mistakes.add(place, 'A path needs two different hosts.');
  if (!(tasks ?? [...judges.keys()]).some((task) => judges.get(task)?.has(pairKey(from, to)))) {
    mistakes.warn(place, 'No delay or rtt task measures this path, so it will stay Unknown.');
  }
  return { kind: 'path', from, to, bothWays: between !== undefined, ...(tasks && { tasks }) };
}

function readSegment(name: string, keys: Keys, link: Keys, context: Context): Segment | undefined {
  const { hosts, mistakes } = context;
  const before = mistakes.count;
  const [path, polled] = [readPath(keys, link, context), keys.item('interface')];
  if (path && polled) mistakes.add(polled, 'Give either hosts or "interface".');
  const interfaces = polled && readInterfaces(polled, context);
  const source = interfaces ?? path;
  const measured = path ? [path.from, path.to] : [];
  // Which end a lone interface stands at is told only by the ends' names.
  if (interfaces?.ends.length === 2) measured.push(...interfaces.ends.map(hostOfEnd));
  const [one, other, more] = keys.value('ends')?.map((end) => end.trim()) ?? measured;
  if (mistakes.count > before) return undefined;
  if (one === undefined || other === undefined || more !== undefined || same(one, other)) {
    const message =
      (keys.item('ends') ?? polled)
        ? 'Name two different ends, as in "ends: [DFN-LRZ, DFN-MUE]".'
        : 'Nothing says where it runs. Add "between: [ams, fra]", or "ends" if nothing measures it.';
    mistakes.add(keys.item('ends') ?? keys.place, message);
    return undefined;
  }
  const end = (point: string, at: number): SegmentEnd => ({
    name: point,
    role: 'EndPoint',
    host: measured[at] ?? hosts.names.find(point)?.name ?? null,
  });
  const loss = keys.value('degradedLoss') ?? link.value('degradedLoss');
  return {
    name,
    type: keys.value('type') ?? link.value('type') ?? 'NREN_Link',
    domain: (keys.value('domain') ?? link.value('domain'))?.trim() ?? null,
    ends: [end(one, 0), end(other, 1)],
    admin: keys.value('admin') ?? link.value('admin') ?? (source ? 'NormalOperation' : 'Unknown'),
    degradedLossPercent: loss ?? DEGRADED_LOSS_PERCENT,
    source,
  };
}

const touches = (segment: Segment | undefined, { name }: SegmentEnd): boolean =>
  segment?.ends.some((end) => same(end.name, name)) ?? false;

/** Turns each segment to follow the one before, and marks the ends. Gives the index of any gap. */
function stitch(segments: Segment[]): number {
  const [first] = segments;
  if (!first) return -1;
  // Two domains' views of one connection lie side by side.
  const next = segments.find((other) => !first.ends.every((end) => touches(other, end)));
  if (touches(next, first.ends[0])) first.ends.reverse();
  let [behind, ahead] = first.ends;
  for (const [at, segment] of segments.entries()) {
    const beside = touches(segment, behind) && touches(segment, ahead);
    if (!touches(segment, ahead)) return at;
    if (!same(segment.ends[0].name, (beside ? behind : ahead).name)) segment.ends.reverse();
    [behind, ahead] = segment.ends;
  }
  for (const end of segments.flatMap(({ ends }) => ends)) {
    if (!same(end.name, first.ends[0].name) && !same(end.name, ahead.name)) {
      end.role = 'DemarcPoint';
    }
  }
  return -1;
}

function readSegments(item: Item, link: Keys, context: Context): Segment[] {
  const { mistakes } = context;
  for (const key of Object.keys(courseKeys) as (keyof typeof courseKeys)[]) {
    const stray = link.item(key);
    if (stray) mistakes.add(stray, `Give either "segments" or "${key}".`);
  }
  const before = mistakes.count;
  const { entries } = new Names(item, 'segment', LIMITS.segments, mistakes);
  if (entries.length === 0 && mistakes.count === before) {
    mistakes.add(item, 'There is no segment. Add one, as in "west: [ams, fra]".');
  }
  const segments = entries.flatMap((entry) => {
    const keys = new Section(spelledOut(entry), segmentKeys, mistakes);
    return readSegment(entry.name, keys, link, context) ?? [];
  });
  const gap = mistakes.count === before ? entries[stitch(segments)] : undefined;
  if (gap) {
    mistakes.add(
      gap,
      'It does not start where the segment before it ends. ' +
        'Put the segments in order, and bridge a gap with one that has only "ends".',
    );
  }
  return segments;
}

function readLink(entry: Item, context: Context): Link {
  const { name } = entry;
  const keys = new Section(spelledOut(entry), linkKeys, context.mistakes);
  const parts = keys.item('segments');
  const since = keys.value('since');
  const sinceMs =
    since === undefined
      ? undefined
      : context.mistakes.attempt(
          keys.item('since') ?? entry,
          () => parseZonedTime(since, keys.value('timezone') ?? 'UTC').ms,
        );
  return {
    name,
    globalName: keys.value('globalName')?.trim() ?? name,
    segments: parts
      ? readSegments(parts, keys, context)
      : [readSegment(name, keys, keys, context) ?? []].flat(),
    ...(sinceMs !== undefined && { sinceMs }),
  };
}

/** Undefined if the file has none. */
export function readLinks(
  item: Item | undefined,
  { hosts, tasks }: { hosts: Hosts; tasks: Map<string, Task> },
  mistakes: Mistakes,
): Map<string, Link> | undefined {
  const { entries } = new Names(item, 'link', LIMITS.links, mistakes);
  if (entries.length === 0) return undefined;
  const judges = new Map(
    [...tasks.values()]
      .filter(({ probe }) => JUDGING_TESTS.includes(probe.name))
      .map(({ name, paths }) => [
        name,
        new Set(paths.map(({ from, to }) => pairKey(from, to ?? ''))),
      ]),
  );
  return new Map(
    entries.map((entry) => [entry.name, readLink(entry, { hosts, tasks, judges, mistakes })]),
  );
}
