/**
 * What the routes under /api/v1 answer. Types only, so that the pages can import them.
 * `since` and `until` take an age (2h), a time with a zone, or milliseconds since 1970.
 */
import type { Notice } from '../../alarms/notice.js';
import type { Cost } from '../../analysis/cost/cost.js';
import type { Diagnosis } from '../../analysis/diagnose/diagnose.js';
import type { Forecast } from '../../analysis/forecast/forecast.js';
import type { Availability, LinkState } from '../../analysis/links/index.js';
import type { Ranking } from '../../analysis/rank/types.js';
import type { PathState } from '../../analysis/states.js';
import type { Series } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import type { Resolution } from '../../archive/rollup/resolutions.js';
import type { PacketRow } from '../../outputs/packet-rows.js';
import type { ResultRecord } from '../../record/record.js';

export type { Notice, Point, ResultRecord, Series };

/**
 * The body of every failure. After a 401, POST /session with `Authorization: Bearer TOKEN`: it
 * answers 204 with a cookie, or 401. DELETE /session drops the cookie.
 */
export interface ErrorAnswer {
  error: { code: string; message: string };
}

export interface Span {
  sinceMs: number;
  untilMs: number;
}

/** /about */
export interface AboutAnswer {
  role: 'collector' | 'agent' | 'dashboard';
  /** An agent's name in the mesh. */
  name: string | null;
  hasMesh: boolean;
  needsToken: boolean;
  nowMs: number;
}

/** /changes, to be polled. `revision` differs after a new record or alarm, and every 30 s. */
export interface ChangesAnswer {
  revision: string;
  nowMs: number;
}

export interface MeshHost {
  name: string;
  site: string | null;
  position: { latitude: number; longitude: number } | null;
  /** Null for a host that only the archive knows. */
  agent: boolean | null;
}

export type State = 'excellent' | 'fair' | 'poor' | 'bad' | 'unknown';

export interface PathSummary {
  source: string;
  destination: string;
  state: State;
  medianNs: number | null;
  queueingP95Ns: number | null;
  lossPercent: number | null;
  /** Of its newest record. */
  ageMs: number | null;
  reason: string;
  maintenance: boolean;
  /** The figures are those of both ways together. */
  roundTrip: boolean;
  cause: PathState['cause'];
  riseNs: number | null;
}

/** A `PathSummary` in short. The hosts are indexes into `hosts`, and the reason into `reasons`. */
export type PathCell = [
  source: number,
  destination: number,
  state: State,
  medianNs: number | null,
  queueingP95Ns: number | null,
  lossPercent: number | null,
  ageMs: number | null,
  reason: number,
  maintenance: boolean,
  roundTrip: boolean,
  cause: PathState['cause'],
  riseNs: number | null,
];

/** /overview */
export interface OverviewAnswer {
  nowMs: number;
  /** In the mesh file's order, then by name those that only the archive knows. */
  hosts: MeshHost[];
  paths: PathCell[];
  reasons: string[];
  counts: Record<State, number>;
  /** The open ones: the gravest first, and at most 200 of `alarmCount`. */
  alarms: Notice[];
  alarmCount: number;
  /** The rules in the mesh file. Null without the file. */
  ruleCount: number | null;
  /** This is an agent that leaves alarms to its collector, so that having none says nothing. */
  alarmsElsewhere: boolean;
  /** Up to 10 that are fair or worse now, the worst first. */
  worst: PathSummary[];
}

/** /states?source&destination&task */
export interface StatesAnswer {
  nowMs: number;
  paths: PathState[];
}

/** /ranking?day&days&worst&source&destination&task&limit */
export interface RankingAnswer extends Ranking {
  /** `paths` holds the first `limit` of them. */
  pathCount: number;
}

/** /diagnosis?source&destination&since&until */
export type DiagnosisAnswer = Span & Diagnosis;

/** /links?link&host */
export interface LinksAnswer {
  nowMs: number;
  links: LinkState[];
}

/** /availability?month&timezone&link&host, and the same of /availability.csv */
export type AvailabilityAnswer = Availability;

/** /alarms?source&destination&host&rule&since&until&limit */
export interface AlarmsAnswer extends Span {
  open: Notice[];
  /** Newest first. */
  history: Notice[];
  /** As in `OverviewAnswer`. */
  alarmsElsewhere: boolean;
  truncated: boolean;
}

/** /paths?source&destination&test&task */
export interface PathsAnswer {
  paths: { source: string; destination: string; tests: Pick<Series, 'test' | 'task'>[] }[];
}

export interface Marker {
  kind: 'route' | 'alarm' | 'clock';
  /** The direction that it is about; null for an alarm of a host at either end. */
  source: string | null;
  destination: string | null;
  startMs: number;
  /** Null for a moment, and for an alarm that is still open. */
  endMs: number | null;
  text: string;
  /** Of an alarm. */
  severity?: Notice['severity'];
}

/** /timeline?source&destination&since&until&test&task&points&direction=both|to */
export interface TimelineAnswer extends Span {
  resolution: 'record' | Resolution;
  /** Of both directions: `series.source` tells which. Intervals without records are absent. */
  series: { series: Series; points: Point[] }[];
  markers: Marker[];
  /** Markers beyond the limit were left out, the oldest first. */
  truncated: boolean;
}

/** Columns of the same length, in the order of sending. Copies and unsent packets are left out. */
export interface PacketColumns {
  id: string;
  series: Series;
  sequence: number[];
  /** Since 1970, with a fraction. */
  sentMs: number[];
  /** Null for a lost packet. For `rtt`, the round trip. */
  delayNs: (number | null)[];
}

/** /packets?source&destination&since&until&test&task&direction=both|to */
export interface PacketsAnswer extends Span {
  records: PacketColumns[];
  /** Records of the span whose packets are no longer kept, or are damaged. */
  withoutPackets: number;
  truncated: boolean;
}

/** /packets/record?id&offset&limit */
export interface RecordPacketsAnswer {
  /** In the order of sending. Copies follow their original. */
  packets: PacketRow[];
  /** The `offset` of the next page; null on the last. */
  next: number | null;
}

export interface HopList {
  series: Series;
  /** The first trace that showed it, which may lie before the span. */
  startMs: number;
  /** Null for a silent hop. */
  hops: (string | null)[];
  reached: boolean;
  /** A true change of route, and not just a silent hop or load balancing. */
  changed: boolean;
}

/** /hops?source&destination&since&until&direction=both|to */
export interface HopsAnswer extends Span {
  /** Oldest first. */
  lists: HopList[];
  truncated: boolean;
}

export type Turn = NonNullable<ResultRecord['turn']> & {
  host: string;
  startMs: number;
  endMs: number;
  status: ResultRecord['status'];
  error: string | null;
};

export interface RingTimeline {
  name: string;
  /** In the mesh file's order, then those that only records name. */
  members: string[];
  periodMs: number | null;
  parent: string | null;
  /** Oldest first. */
  turns: Turn[];
}

/** /rings?ring&since&until */
export interface RingsAnswer extends Span {
  rings: RingTimeline[];
  /** The oldest turns were left out, and `sinceMs` has moved up. */
  truncated: boolean;
}

export interface HostReport extends MeshHost {
  address: string | null;
  /** A collector's view of its agents; unknown for every other host. */
  state: 'ok' | 'quiet' | 'unknown';
  /** Its last call to a collector. */
  lastSeenMs: number | null;
  /** The end of the newest record that measured from or to it. */
  lastRecordMs: number | null;
  /** Records that it has yet to deliver. */
  backlog: number | null;
  /** From the newest records of its paths. Null if none speaks of clocks. */
  clock: {
    /** False only if every path of the host says so, since a record speaks of both ends. */
    synchronized: boolean;
    /** The smallest of its paths' estimates, each of which covers both ends. */
    errorNs: number | null;
    /** The median of how far it is ahead of its peers. */
    offsetNs: number | null;
    /** The true median is within so much of it, however unequal the paths' two ways are. */
    offsetBoundNs: number | null;
  } | null;
  /** From its newest `host` test. */
  system: { atMs: number; cpus: number; load: number; availableBytes: number } | null;
}

/** /forecast?source&destination&test&task&figure&ahead&history&until */
export interface ForecastAnswer {
  nowMs: number;
  forecasts: Forecast[];
}

/** /cost?size&destination&sources&alias&maxAge&history&until */
export interface CostAnswer {
  nowMs: number;
  /** The best first. */
  costs: Cost[];
}

/** /hosts */
export interface HostsAnswer {
  nowMs: number;
  hosts: HostReport[];
}

/** /records?source&destination&test&task&since&until&limit&after */
export interface RecordsAnswer extends Span {
  /** Oldest first. */
  records: ResultRecord[];
  /** The `after` of the next page; null on the last. */
  next: string | null;
}
