/** From the least to the most serious. */
export const ADMIN_STATES = [
  'Unknown',
  'NormalOperation',
  'Maintenance',
  'TroubleShooting',
  'UnderRepair',
] as const;
export type AdminState = (typeof ADMIN_STATES)[number];

/** Inside a domain, between two, or one domain's view of that. Spelt as in E2EMon's schema. */
export const SEGMENT_TYPES = ['NREN_Link', 'ID_Link', 'ID_LinkPartialInfo'] as const;
export type SegmentType = (typeof SEGMENT_TYPES)[number];

/** Degrees north and east. */
export interface Position {
  latitude: number;
  longitude: number;
}

/** The delay and rtt tests between two hosts. */
export interface MeasuredPath {
  kind: 'path';
  from: string;
  to: string;
  bothWays: boolean;
  /** Every task if absent. */
  tasks?: string[];
}

/** The polled state of one interface, or of those at both ends. Each is named as HOST/NAME. */
export interface PolledInterfaces {
  kind: 'interface';
  ends: string[];
}

export interface SegmentEnd {
  name: string;
  role: 'EndPoint' | 'DemarcPoint';
  /** The host that stands there, which has the site and the position. */
  host: string | null;
}

export interface Segment {
  name: string;
  type: SegmentType;
  domain: string | null;
  ends: [SegmentEnd, SegmentEnd];
  admin: AdminState;
  /** From this loss on it is Degraded. */
  degradedLossPercent: number;
  /** Null where nothing watches the segment. */
  source: MeasuredPath | PolledInterfaces | null;
}

export interface Link {
  name: string;
  globalName: string;
  /** In order from one end point to the other; at least one. */
  segments: Segment[];
  /** When it went into service. */
  sinceMs?: number;
}

/** A throughput test overloads a path on purpose, so its loss says nothing of the link. */
export const JUDGING_TESTS = ['delay', 'rtt'];

export const DEGRADED_LOSS_PERCENT = 1;

/** The same for both directions. */
export const pairKey = (one: string, other: string): string =>
  one < other ? `${one}\0${other}` : `${other}\0${one}`;

export const segmentKey = (link: string, segment: string): string => `${link}/${segment}`;

export interface MaintenanceWindow {
  name: string;
  reason: string | null;
  /** The window itself, or with `repeat` the time in which it may open. Either may be infinite. */
  startMs: number;
  endMs: number;
  repeat?: { cron: string; timezone: string; durationMs: number };
  /** By name, `pairKey` and `segmentKey`. Null stands for everything. */
  scope: Record<'hosts' | 'pairs' | 'segments', Set<string>> | null;
}
