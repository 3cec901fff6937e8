import type { PortRange } from '../../options/kinds.js';
import { resolveOptions, type OptionValues } from '../../options/table.js';
import { patternOf, type scheduleOptions } from '../../probes/options.js';
import type { ServeSettings } from '../../server/options.js';
import { days, minutes, seconds } from '../../units/time.js';
import { serviceOf } from '../assignments.js';
import type { Mesh, Task } from '../mesh.js';

/** Room for a Poisson schedule's runs of luck, and for a client that is slow to let go. */
const MARGIN = 2;
/** A session of a continuous test is set up before its window, and fetched after its timeout. */
const HANDOVER = seconds(5);
/** The longest head of a secured packet; IPv6 and UDP. */
const BYTES = { head: 112, headers: 48 };
/** What the server charges at most: for a session with its socket's buffer, and for a packet. */
const MEMORY = { session: 17 << 20, packet: 72 };
/** Heavy tests take turns, so one set of ports serves them all. */
const HEAVY_PORTS = 16;
const LAST_PORT = 65_535;

type StreamValues = OptionValues<typeof scheduleOptions> & { direction?: string; payload?: number };

/** Upper bounds for one path of a task that sends packets on a schedule. */
function streamOf(task: Task) {
  if (task.probe.heavy || !task.probe.options.schedule) return undefined;
  const values = resolveOptions(task.probe.options, task.inputs) as StreamValues;
  const { interval, kind } = patternOf(values);
  const group = kind === 'hades' ? values.groupSize : 1;
  const report = values.report ?? minutes(1);
  const rounds = values.continuous ? report / interval : (values.count ?? 100) / group;
  const overlap = values.continuous ? 1 + Math.ceil((values.timeout + HANDOVER) / report) : 1;
  const packetsPerSecond = MARGIN * group * Math.ceil(seconds(1) / interval);
  const bytes = Math.max(values.payload ?? 0, BYTES.head) + BYTES.headers;
  // One wait in 10^13 is 30 times the mean.
  const longestWaitNs = 30 * interval;
  return {
    sessions: overlap * (values.direction === 'both' ? 2 : 1),
    packets: MARGIN * group * Math.ceil(rounds + 30),
    slots: group + 1,
    lengthNs: MARGIN * rounds * (interval + group * values.groupGap) + longestWaitNs,
    longestWaitNs,
    packetsPerSecond,
    bitsPerSecond: 8 * bytes * packetsPerSecond,
  };
}

/** The limits for each host of the mesh: those of any peer, plus all that the file has it ask. */
export function limitsByHost(
  mesh: Mesh,
  self: string,
  usual: ServeSettings,
): Map<string, ServeSettings> {
  const limits = new Map([...mesh.hosts.keys()].map((name) => [name, { ...usual }]));
  const twampSessions = new Map<ServeSettings, number>();
  for (const task of mesh.tasks.values()) {
    const stream = streamOf(task);
    for (const { from, to } of task.paths) {
      const own = to === self ? limits.get(from) : undefined;
      if (!own) continue;
      own.maxPeerConnections += MARGIN * (stream?.sessions ?? 1);
      if (task.probe.heavy) {
        own.maxRate = Infinity;
        own.maxTestDuration = days(10);
      }
      if (!stream) continue;
      const sessions = MARGIN * stream.sessions;
      const atLeast = <Ns extends number>(limit: Ns, need: number): Ns =>
        Math.max(limit, Math.ceil(need)) as Ns;
      own.maxPeerSessions += sessions;
      own.maxPeerBandwidth += sessions * stream.bitsPerSecond;
      own.maxPeerMemory += sessions * (MEMORY.session + MEMORY.packet * stream.packets);
      own.maxPeerStampRate += stream.packetsPerSecond;
      own.maxPackets = atLeast(own.maxPackets, stream.packets);
      own.maxSlots = atLeast(own.maxSlots, stream.slots);
      own.maxDuration = atLeast(own.maxDuration, stream.lengthNs + minutes(1));
      if (serviceOf(task) !== 'twamp') continue;
      own.twampBandwidth = atLeast(own.twampBandwidth, stream.bitsPerSecond);
      own.twampRefwait = atLeast(own.twampRefwait, stream.longestWaitNs);
      twampSessions.set(own, sessions + (twampSessions.get(own) ?? 0));
    }
  }
  for (const own of limits.values()) {
    // A TWAMP session is charged a fixed share, whatever it sends.
    own.maxPeerBandwidth += own.twampBandwidth * (twampSessions.get(own) ?? 0);
    own.maxBandwidth = Math.max(own.maxBandwidth, own.maxPeerBandwidth);
  }
  return limits;
}

const SHARES = [
  'maxPeerConnections',
  'maxPeerSessions',
  'maxPeerBandwidth',
  'maxBandwidth',
  'maxPeerMemory',
  'maxPeerStampRate',
] as const;
const CEILINGS = [
  'maxPackets',
  'maxSlots',
  'maxDuration',
  'maxTestDuration',
  'twampBandwidth',
  'twampRefwait',
] as const;

/** For hosts that call from one address. */
export function jointLimits(a: ServeSettings, b: ServeSettings): ServeSettings {
  return Object.assign(
    { ...a, maxRate: b.maxRate === Infinity ? b.maxRate : a.maxRate },
    Object.fromEntries(SHARES.map((name) => [name, a[name] + b[name]])),
    Object.fromEntries(CEILINGS.map((name) => [name, Math.max(a[name], b[name])])),
  );
}

/** The most test sockets that the mesh has this host hold at once, as client and as server. */
export function socketsOf(mesh: Mesh, self: string): number {
  let [light, heavy] = [0, 0];
  for (const task of mesh.tasks.values()) {
    const ends = task.paths.flatMap(({ from, to }) => [from, to]).filter((end) => end === self);
    light += ends.length * (streamOf(task)?.sessions ?? 0);
    if (task.probe.heavy && ends.length > 0) heavy = HEAVY_PORTS;
  }
  return light + heavy;
}

export interface PortPlan {
  ports: PortRange;
  /** Of all strangers, who must leave the mesh its ports. */
  maxSessions: number;
  /** How many more ports the mesh needs than there are. */
  lacking: number;
}

/** A range that the user `chose` is never left, since a firewall would show that as loss. */
export function planPorts(sockets: number, usual: ServeSettings, chose: boolean): PortPlan {
  const { first } = usual.ports;
  const spareUpTo = (last: number): number => last - first + 1 - sockets;
  const last =
    chose || spareUpTo(usual.ports.last) >= Math.min(usual.maxPeerSessions, usual.maxSessions)
      ? usual.ports.last
      : Math.min(LAST_PORT, first + sockets + usual.maxSessions - 1);
  const spare = spareUpTo(last);
  return {
    ports: { first, last },
    maxSessions: Math.max(0, Math.min(usual.maxSessions, spare)),
    lacking: Math.max(0, -spare),
  };
}
