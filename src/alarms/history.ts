import type { Archive, Filter } from '../archive/archive.js';
import type { Alarm } from './engine/alarm.js';
import { hostOfEnd } from '../record/interfaces.js';
import type { Notice } from './notice.js';

/** Of the archive's notes and events. The notifier's letters share it, and so a transaction. */
export const TOPIC = 'alarms';
export const ALARM_PREFIX = 'alarm/';

const MOST_NOTICES = 100_000;

export interface HistoryFilter extends Pick<Filter, 'source' | 'destination' | 'since' | 'until'> {
  /** At either end of a path, or dead. */
  host?: string | undefined;
  rule?: string | undefined;
  /** 1,000 unless given. */
  limit?: number | undefined;
}

export async function storedAlarms(archive: Pick<Archive, 'notes'>): Promise<Alarm[]> {
  return [...(await archive.notes(TOPIC))]
    .filter(([key]) => key.startsWith(ALARM_PREFIX))
    .map(([, note]) => JSON.parse(note) as Alarm);
}

/** A dead host concerns every path that starts or ends there. */
export function concerns(notice: Notice, filter: HistoryFilter): boolean {
  const { source, destination, host, rule } = filter;
  if (rule !== undefined && notice.rule !== rule) return false;
  const named = [source, destination, host].filter((name) => name !== undefined);
  if (notice.kind === 'host') {
    return notice.host === undefined || named.length === 0 || named.includes(notice.host);
  }
  return notice.paths.some(
    (path) =>
      (source ?? path.source) === path.source &&
      (destination ?? path.destination) === path.destination &&
      (host === undefined || host === path.source || host === hostOfEnd(path.destination)),
  );
}

/** The notices that raised them, with the paths that have joined since. Newest first. */
export async function openAlarms(archive: Pick<Archive, 'notes'>): Promise<Notice[]> {
  const notices = (await storedAlarms(archive)).map(({ notice }) => notice);
  return notices.sort((a, b) => b.at.localeCompare(a.at));
}

/** Every notice, newest first. A filter on names searches the newest 100,000 of the period. */
export async function alarmHistory(
  archive: Pick<Archive, 'events'>,
  filter: HistoryFilter = {},
): Promise<Notice[]> {
  const { since, until, limit = 1000, source, destination, host, rule } = filter;
  const narrowed = (source ?? destination ?? host ?? rule) !== undefined;
  const most = narrowed ? MOST_NOTICES : limit;
  const notices: Notice[] = [];
  for (const { body } of await archive.events({ topic: TOPIC, since, until, limit: most })) {
    if (notices.length >= limit) break;
    const notice = JSON.parse(body) as Notice;
    if (concerns(notice, filter)) notices.push(notice);
  }
  return notices;
}
