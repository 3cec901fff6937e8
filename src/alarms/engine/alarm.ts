import type { Series } from '../../archive/archive.js';
import type { Notice } from '../notice.js';

export interface Member {
  series: Series;
  /** The worst verdict so far. */
  value: number | null;
  badness: number;
  fault: string;
  cause?: string | undefined;
  /** When the fault was first seen. */
  sinceMs: number;
  /** What its judge took for normal. */
  normal?: unknown;
  /** It recovered long ago, and its next fault is a new alarm. */
  released?: boolean;
}

/** An open alarm, as it is stored. */
export interface Alarm {
  notice: Notice;
  /** Whoever heard that it was raised hears that it is cleared, whatever the rule says by then. */
  notify: string[];
  members: Member[];
}

/** What a step of the engine asks its driver to store and send, all or nothing. */
export interface Changes {
  /** By key; null for one that has closed. */
  alarms: Map<string, Alarm | null>;
  notices: { notice: Notice; notify: string[] }[];
}

export function announce(changes: Changes, alarm: Alarm): void {
  changes.alarms.set(alarm.notice.alarm, alarm);
  changes.notices.push({ notice: alarm.notice, notify: alarm.notify });
}

export function close(changes: Changes, alarm: Alarm, summary: string, nowMs: number): void {
  const { notice: raised, notify } = alarm;
  const at = new Date(nowMs).toISOString();
  const notice: Notice = {
    ...raised,
    id: `${raised.alarm}/cleared`,
    state: 'cleared',
    at,
    summary,
  };
  // It told of a fault that still lasted.
  delete notice.diagnosis;
  changes.alarms.set(raised.alarm, null);
  changes.notices.push({ notice, notify });
}
