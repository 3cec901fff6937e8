import type { AgentNote } from '../../../archive/archive.js';
import { collectorOptions } from '../../../archive/collector/options.js';
import type { Mesh } from '../../../mesh/mesh.js';
import { hostOfEnd } from '../../../record/interfaces.js';
import type { ResultRecord } from '../../../record/record.js';
import { parseDuration } from '../../../units/duration.js';
import { formatInstant } from '../../../units/time.js';
import type { AgentSighting } from '../../source.js';
import { readingRoute } from '../route.js';
import type { HostReport, HostsAnswer, MeshHost } from '../types.js';

/** A task that ended longer than this before the host's newest record says nothing of its clock. */
const CLOCK_MEMORY_MS = 3_600_000;

/** The mesh's hosts in their order, then the others by name. */
export function hostsOf(mesh: Mesh | undefined, others: Iterable<string>): MeshHost[] {
  const names = new Set([...(mesh?.hosts.keys() ?? []), ...[...new Set(others)].sort()]);
  return [...names].map((name) => {
    const { site = null, position = null, agent = null } = mesh?.hosts.get(name) ?? {};
    return { name, site, position, agent };
  });
}

/** As a collector with the usual patience would judge it. */
function sightingOf({ name, seen, details }: AgentNote, nowMs: number): AgentSighting {
  const { quietAfter, cronQuietAfter } = collectorOptions;
  const patience = parseDuration((details?.passing ? cronQuietAfter : quietAfter).default);
  return {
    name,
    state: nowMs * 1e6 - Number(seen) > patience ? 'quiet' : 'ok',
    lastSuccess: formatInstant(seen),
    backlog: typeof details?.backlog === 'number' ? details.backlog : null,
  };
}

function medianOf(values: readonly number[]): number | null {
  const sorted = values.toSorted((a, b) => a - b);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  return low === undefined || high === undefined ? null : Math.round((low + high) / 2) + 0;
}

function clockOf(host: string, records: readonly ResultRecord[]): HostReport['clock'] {
  const claims = records.flatMap(({ clock, source }) =>
    clock ? { ...clock, sign: source.name === host ? -1 : 1 } : [],
  );
  if (claims.length === 0) return null;
  const errorNs = Math.min(...claims.map((claim) => claim.errorNs ?? Infinity));
  const offsets = claims.flatMap(({ offsetNs, offsetBoundNs = 0, sign }) =>
    offsetNs === undefined ? [] : { ns: sign * offsetNs, boundNs: offsetBoundNs },
  );
  const offsetNs = medianOf(offsets.map(({ ns }) => ns));
  const reach = (side: number): number =>
    Math.abs(
      (medianOf(offsets.map(({ ns, boundNs }) => ns + side * boundNs)) ?? 0) - (offsetNs ?? 0),
    );
  return {
    synchronized: claims.some(({ synchronized }) => synchronized),
    errorNs: Number.isFinite(errorNs) ? errorNs : null,
    offsetNs,
    offsetBoundNs: offsetNs === null ? null : Math.max(reach(-1), reach(1)),
  };
}

/** `records` are the newest of each series from or to the host. */
function figuresOf(name: string, records: readonly ResultRecord[]) {
  const ran = records
    .filter(({ status }) => status === 'ok' || status === 'partial')
    .map((record) => ({ record, endMs: Date.parse(record.end) }))
    .sort((a, b) => b.endMs - a.endMs);
  // These tests run just as well towards a host that is dead.
  const isHeard = ({ source, packets, route, port }: ResultRecord): boolean =>
    source.name === name ||
    (packets?.received !== 0 && route?.reached !== false && (port?.state ?? 'open') === 'open');
  const lastRecordMs = ran.find(({ record }) => isHeard(record))?.endMs ?? null;
  const recent = ran.filter(({ endMs }) => endMs >= (lastRecordMs ?? 0) - CLOCK_MEMORY_MS);
  const { record: { host } = {}, endMs = 0 } = ran.find(({ record }) => record.host) ?? {};
  return {
    lastRecordMs,
    clock: clockOf(
      name,
      recent.map(({ record }) => record),
    ),
    system: host
      ? {
          atMs: endMs,
          cpus: host.cpus,
          load: host.load.oneMinute,
          availableBytes: host.memory.availableBytes,
        }
      : null,
  };
}

export const hostsRoute = readingRoute(
  'hosts',
  {},
  async (_, { archive, mesh, source, nowMs }): Promise<HostsAnswer> => {
    const noted = (await archive.agents()).map((note) => sightingOf(note, nowMs));
    const agents = new Map([...noted, ...(source.agents?.() ?? [])].map((one) => [one.name, one]));
    const records = new Map<string, ResultRecord[]>();
    const addresses = new Map<string, string>();
    for (const record of await archive.latest({})) {
      if (hostOfEnd(record.destination.name) !== record.destination.name) continue;
      for (const { name, address } of [record.source, record.destination]) {
        if (address !== null) addresses.set(name, address);
        const own = records.get(name) ?? [];
        records.set(name, own);
        if (own.at(-1) !== record) own.push(record);
      }
    }
    const hosts = hostsOf(mesh, [...records.keys(), ...agents.keys()]).map((host): HostReport => {
      const { state = 'unknown', lastSuccess, backlog = null } = agents.get(host.name) ?? {};
      return {
        ...host,
        address: mesh?.hosts.get(host.name)?.address ?? addresses.get(host.name) ?? null,
        state: state === 'failing' ? 'unknown' : state,
        lastSeenMs: lastSuccess ? Date.parse(lastSuccess) : null,
        backlog,
        ...figuresOf(host.name, records.get(host.name) ?? []),
      };
    });
    return { nowMs, hosts };
  },
);
