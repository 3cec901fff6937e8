import { ALARM_PREFIX, TOPIC } from '../../../src/alarms/history.js';

const iso = (ms) => new Date(ms).toISOString();

/** What a member of ring `core` reports: an `event` from `startMs`, with fields of `turn`. */
export function turnOf(host, startMs, event, { lengthMs = 0, error, ...turn } = {}) {
  const end = { name: host, address: '192.0.2.1' };
  return {
    format: 1,
    id: `${host} ${event} ${startMs}`,
    test: 'ring',
    task: turn.ring ?? 'core',
    status: error ? (event === 'turn' ? 'partial' : 'deferred') : 'ok',
    ...(error && { error: { code: 'busy', owner: 'local', message: error } }),
    source: end,
    destination: end,
    start: iso(startMs),
    end: iso(startMs + lengthMs),
    parameters: {},
    turn: { ring: 'core', event, generation: 1, ...turn },
  };
}

/** Stores an alarm on one path, or with `host` on a dead host. It is open unless `clearedMs` is given. */
export async function keepAlarm(archive, { sinceMs, clearedMs, source, destination, ...more }) {
  const paths = source ? [{ source, destination, test: 'delay', task: 'delay', value: null }] : [];
  const alarm = `${more.rule} ${sinceMs}`;
  const noticeOf = (state, atMs) => ({
    id: `${alarm} ${state}`,
    alarm,
    state,
    severity: 'critical',
    kind: source ? 'path' : 'host',
    source,
    destination,
    paths,
    pathCount: paths.length,
    figure: null,
    unit: null,
    value: null,
    threshold: null,
    since: iso(sinceMs),
    at: iso(atMs),
    ...more,
  });
  const raised = noticeOf('raised', sinceMs);
  const notices = clearedMs ? [raised, noticeOf('cleared', clearedMs)] : [raised];
  await archive.keepNotes(
    TOPIC,
    new Map([[ALARM_PREFIX + alarm, clearedMs ? null : JSON.stringify({ notice: raised })]]),
    notices.map((notice) => ({ atMs: Date.parse(notice.at), body: JSON.stringify(notice) })),
  );
}

/** A mesh file in which each host measures every other, and records stay fresh for 45 minutes. */
export function meshOf(names, more = {}, hostKeys = () => ({})) {
  const hosts = names.map((name, at) => [
    name,
    { address: `192.0.2.${at + 1}`, ...hostKeys(name, at) },
  ]);
  const tasks = { delay: { test: 'delay', every: '15m', ...more.delay }, ...more.tasks };
  return JSON.stringify({ hosts: Object.fromEntries(hosts), ...more.sections, tasks });
}

export const pairsOf = (names) =>
  names.flatMap((from) => names.filter((to) => to !== from).map((to) => [from, to]));
