import { resolveOptions, type OptionValues } from '../options/table.js';
import { LIMITS as CAPACITY } from '../probes/capacity/limits.js';
import { directionsOf } from '../probes/heavy.js';
import { patternOf } from '../probes/options.js';
import type { rttOptions } from '../probes/rtt/index.js';
import { tcpOptions } from '../probes/tcp/index.js';
import { traceOptions } from '../probes/trace/index.js';
import { udpOptions } from '../probes/udp/index.js';
import { lengthNs, pacesOf, stepOf } from '../probes/udp/plan.js';
import { seconds } from '../units/time.js';
import type { Task } from './mesh.js';

/** How long one run of a task takes on one path, in all its directions. */
export interface Length {
  /** With set-up, and the wait for the last packets. */
  plannedNs: number;
  /** From its first packet to its last, if it goes on for as long as it can. */
  trafficNs: number;
  /** Only the link's speed sets it, so `ASSUMED_BPS` stands in. */
  guessed?: boolean;
}

export const ASSUMED_BPS = 100e6;
/** Around each flow: its request, and the wait for stragglers on a lossy path. */
const SET_UP = seconds(0.5);
const SEARCH_STEPS = { usual: 12, most: 32 };
const FULL_UDP_PAYLOAD = 1472;
/** The idle round trips of `latency`, and 3 s for late replies after them and after the load. */
const LATENCY_EXTRA = seconds(6.5);
/** iperf3 counts in whole seconds, and is greeted once before the test. */
const IPERF3_EXTRA = seconds(1);

function udpLength({ inputs }: Task): Length {
  const values = resolveOptions(udpOptions, inputs);
  const steps = (values.payload ?? [FULL_UDP_PAYLOAD]).flatMap((bytes) =>
    pacesOf(values).map((pace) => stepOf(values, 'to', bytes, pace)),
  );
  const around = SET_UP + (values.protocol === 'iperf3' ? IPERF3_EXTRA : 0);
  let passNs = 0;
  for (const step of steps) {
    const flatOutNs = step.omitNs + ((step.count ?? 0) * step.payloadBytes * 8e9) / ASSUMED_BPS;
    passNs += directionsOf(values.direction).length * ((lengthNs(step) ?? flatOutNs) + around);
  }
  const { usual, most } = values.findRate ? SEARCH_STEPS : { usual: 1, most: 1 };
  return {
    plannedNs: usual * passNs,
    trafficNs: most * passNs - SET_UP,
    guessed: steps.some((step) => lengthNs(step) === undefined),
  };
}

function tcpLength({ inputs }: Task): Length {
  const { omit, duration, latency, protocol, direction } = resolveOptions(tcpOptions, inputs);
  const extra = (latency ? LATENCY_EXTRA : 0) + (protocol === 'iperf3' ? IPERF3_EXTRA : 0);
  const plannedNs = directionsOf(direction).length * (omit + duration + extra + SET_UP);
  return { plannedNs, trafficNs: plannedNs - SET_UP };
}

/** Both directions run at once, and sizes take turns. */
function streamLength(values: OptionValues<typeof rttOptions>): Length {
  const pattern = patternOf(values);
  const [size, gapNs] = pattern.kind === 'hades' ? [pattern.groupSize, pattern.groupGap] : [1, 0];
  const count = values.count ?? (pattern.kind === 'hades' ? size : 100);
  const poisson = pattern.kind === 'poisson';
  const gaps = poisson ? count : Math.floor((count - 1) / size);
  const meanNs = gaps * pattern.interval + ((count - 1) % size) * gapNs;
  // Four standard deviations of a sum of exponential gaps.
  const spreadNs = poisson ? 4 * Math.sqrt(count) * pattern.interval : 0;
  const afterNs = values.timeout + SET_UP;
  const sizes = Math.max(1, values.sizes?.length ?? 0);
  return {
    plannedNs: sizes * (meanNs + afterNs),
    trafficNs: sizes * (meanNs + spreadNs + afterNs) - afterNs,
  };
}

/** For a path whose hops answer, but for one silence. The search for the MTU is one more pass. */
function traceLength({ inputs }: Task): Length {
  const { count, interval, timeout, maxTime, mtu } = resolveOptions(traceOptions, inputs);
  const trafficNs = Math.min(maxTime, (mtu ? count : count - 1) * interval + timeout);
  return { plannedNs: trafficNs + SET_UP, trafficNs };
}

/** Where only a limit is known, as for `capacity`, `port` and `command`, the limit is planned. */
export function lengthOf(task: Task): Length {
  const { name, options } = task.probe;
  if (name === 'udp') return udpLength(task);
  if (name === 'tcp') return tcpLength(task);
  if (name === 'trace') return traceLength(task);
  const values = resolveOptions(options, task.inputs);
  if ('schedule' in values) return streamLength(values as OptionValues<typeof rttOptions>);
  let trafficNs = typeof values.timeout === 'number' ? values.timeout : 0;
  trafficNs += task.probe.plan?.(values).lengthNs ?? 0;
  if (name === 'capacity') trafficNs = (values.direction === 'both' ? 2 : 1) * CAPACITY.duration;
  return { plannedNs: trafficNs + SET_UP, trafficNs };
}
