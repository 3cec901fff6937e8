import type { Series } from '../../archive/archive.js';
import { counted } from '../../outputs/text-parts.js';
import { formatDuration } from '../../units/duration.js';
import type { Notice } from '../notice.js';
import type { HostRule, PathRule, Rule } from '../rules/rule.js';
import type { Member } from './alarm.js';

const MOST_LISTED = 100;
const MOST_NAMED = 3;

const iso = (ms: number): string => new Date(ms).toISOString();

export const spanOf = (ms: number): string => formatDuration(Math.round(ms / 1000) * 1e9);

export const pathName = ({ source, destination }: Series): string =>
  source === destination ? source : `${source} → ${destination}`;

/** As in "ams → fra", or "5 paths (ams → fra, ams → lon, par → fra and 2 more)". */
export function placeOf(members: readonly Member[]): string {
  const names = [...new Set(worstFirst(members).map(({ series }) => pathName(series)))];
  if (names.length === 1) return names.join();
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return `${counted(names.length, 'path')} (${names.slice(0, MOST_NAMED).join(', ')}${more})`;
}

const worstFirst = (members: readonly Member[]): Member[] =>
  members.toSorted((a, b) => b.badness - a.badness);

function headOf({ name, severity, kind }: Rule, subject: string[], atMs: number) {
  const alarm = [name, ...subject, atMs].join('/');
  return { id: `${alarm}/raised`, alarm, rule: name, state: 'raised' as const, severity, kind };
}

export function pathNotice(rule: PathRule, members: readonly Member[], atMs: number): Notice {
  const sorted = worstFirst(members);
  const [worst] = sorted;
  const shared = (end: 'source' | 'destination') =>
    worst && members.every(({ series }) => series[end] === worst.series[end])
      ? { [end]: worst.series[end] }
      : {};
  const figure = rule.kind === 'route' ? undefined : rule.figure;
  const lead = members.length === 1 ? '' : rule.kind === 'route' ? 'on the first, ' : 'at worst, ';
  return {
    ...headOf(rule, [], atMs),
    ...shared('source'),
    ...shared('destination'),
    paths: sorted.slice(0, MOST_LISTED).map(({ series, value }) => ({ ...series, value })),
    pathCount: members.length,
    figure: figure?.name ?? null,
    unit: figure?.unit ?? null,
    value: worst?.value ?? null,
    threshold: rule.kind === 'path' ? rule.threshold : null,
    since: iso(members.reduce((first, { sinceMs }) => Math.min(first, sinceMs), atMs)),
    at: iso(atMs),
    summary: `${placeOf(members)}: ${lead}${worst?.fault ?? ''}.`,
  };
}

/** Without a host, it is about all of them. */
export function hostNotice(
  rule: HostRule,
  host: string | undefined,
  summary: string,
  { sinceMs, atMs }: Record<'sinceMs' | 'atMs', number>,
): Notice {
  return {
    ...headOf(rule, host === undefined ? [] : [host], atMs),
    ...(host !== undefined && { host }),
    paths: [],
    pathCount: 0,
    figure: null,
    unit: null,
    value: null,
    threshold: null,
    since: iso(sinceMs),
    at: iso(atMs),
    summary,
  };
}
