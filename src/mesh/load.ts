import { BYTES_PER_RECEIPT, BYTES_PER_RECORD, BYTES_PER_ROLLUP } from '../archive/archive.js';
import { days, minutes } from '../units/time.js';
import { hostOf, serviceOf } from './assignments.js';
import { costOf } from './cost.js';
import { cronRuns } from './file/when.js';
import type { Mesh, Task } from './mesh.js';

/** What a mesh asks of one host. Rates are means over time, at the IP layer, sent and received. */
export interface Load {
  packetsPerSecond: number;
  bitsPerSecond: number;
  /** Of all delay and rtt streams, if they ran at the same moment. */
  streamPacketsPerSecond: number;
  streamBitsPerSecond: number;
  /** At most at once, at either end. A continuous test sets up each while the last one runs. */
  sessions: number;
  connections: number;
  /** Of the tasks that this host runs. */
  recordsPerDay: number;
  /** What those add to its archive, raw packets included. */
  bytesPerDay: number;
  /** The part of `bytesPerDay` that is raw packets. */
  packetBytesPerDay: number;
  /** Tasks that send as fast as the link allows, and are not in the rates. */
  unlimited: string[];
}

/** The packet codec's target, and the heading that each report's packets have. */
const PACKET_BYTES = { each: 8, heading: 40 };
const ROLLUP_SPANS = [5, 15, 60, 1440].map(minutes);
const DAY_SECONDS = 86_400;

function runsPerDay(mesh: Mesh, { when }: Task): number {
  if (when.kind === 'every') return days(1) / when.interval;
  if (when.kind === 'ring') return days(1) / (mesh.rings.get(when.ring)?.period ?? Infinity);
  if (when.kind === 'cron') return cronRunsPerDay(when.expression);
  const leader = 'task' in when ? mesh.tasks.get(when.task) : undefined;
  return leader ? runsPerDay(mesh, leader) : 0;
}

/** Times of day and days are counted apart, since a year of runs can be millions. */
function cronRunsPerDay(expression: string): number {
  const fields = expression.split(/\s+/);
  const meanOf = (pattern: string, count: number): number => {
    const runs = cronRuns(pattern, count + 1);
    return ((runs.length - 1) * DAY_SECONDS * 1000) / ((runs.at(-1) ?? 0) - (runs[0] ?? 0)) || 0;
  };
  if (fields.length < 5) return meanOf(expression, 24);
  const [second = '', minute = '', hour = '', ...date] =
    fields.length > 5 ? fields : ['0', ...fields];
  const within = (pattern: string, spanSeconds: number): number =>
    cronRuns(pattern, 61).filter((ms) => ms <= spanSeconds * 1000).length;
  const times =
    within(`${second} * * * * *`, 60) *
    within(`0 ${minute} * * * *`, 3600) *
    within(`0 0 ${hour} * * *`, DAY_SECONDS);
  return times * meanOf(`0 0 0 ${date.join(' ')}`, 140);
}

/** The load of every host, by name. */
export function loadsOf(mesh: Mesh): Map<string, Load> {
  const loads = new Map([...mesh.hosts.keys()].map((name) => [name, noLoad()]));
  for (const task of mesh.tasks.values()) {
    const cost = costOf(task);
    const runs = cost.reportNs ? days(1) / cost.reportNs : runsPerDay(mesh, task);
    const directions = /both/i.test(String(task.inputs.direction)) ? 2 : 1;
    const ways = cost.echoed ? 2 : directions;
    const overlap = cost.reportNs ? 2 : 1;
    const packetsPerSecond = ((cost.packets ?? 0) * ways * runs) / DAY_SECONDS;
    const streamed = (cost.streamPacketsPerSecond ?? 0) * ways;
    const service = serviceOf(task);
    const rollups = ROLLUP_SPANS.reduce((sum, span) => sum + Math.min(runs, days(1) / span), 0);
    const records = runs * cost.records * directions;
    const kept = streamed > 0 && mesh.retention.packets > 0 ? (cost.packets ?? 0) : 0;
    const packetBytes =
      kept && (kept * PACKET_BYTES.each + PACKET_BYTES.heading) * directions * runs;

    for (const { from, to } of task.paths) {
      const far = mesh.hosts.get(to ?? '');
      const address = (task.probe.heavy ? far?.heavyAddress : undefined) ?? far?.address;
      const headerBytes = task.inputs.ipv6 === true || address?.includes(':') ? 48 : 28;
      const bits = 8 * (cost.payloadBytes + headerBytes);
      const own = loads.get(from);
      for (const load of [own, loads.get(to ?? '')]) {
        if (!load) continue;
        load.packetsPerSecond += packetsPerSecond;
        load.bitsPerSecond += packetsPerSecond * bits;
        load.streamPacketsPerSecond += streamed;
        load.streamBitsPerSecond += streamed * bits;
        if (service) load.sessions += directions * overlap;
        if (service && service !== 'stamp') load.connections += overlap;
        if (cost.packets === undefined && load.unlimited.at(-1) !== task.name)
          load.unlimited.push(task.name);
      }
      if (!own) continue;
      own.recordsPerDay += records;
      own.packetBytesPerDay += packetBytes;
      own.bytesPerDay +=
        records * (BYTES_PER_RECORD + BYTES_PER_RECEIPT) +
        rollups * (cost.series ?? 1) * directions * BYTES_PER_ROLLUP +
        packetBytes;
    }
  }
  return loads;
}

function noLoad(): Load {
  return {
    packetsPerSecond: 0,
    bitsPerSecond: 0,
    streamPacketsPerSecond: 0,
    streamBitsPerSecond: 0,
    sessions: 0,
    connections: 0,
    recordsPerDay: 0,
    bytesPerDay: 0,
    packetBytesPerDay: 0,
    unlimited: [],
  };
}

export function loadOf(mesh: Mesh, hostName: string): Load {
  return loadsOf(mesh).get(hostOf(mesh, hostName).name) ?? noLoad();
}
