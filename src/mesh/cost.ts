import { resolveOptions, type OptionValues } from '../options/table.js';
import { LIMITS as CAPACITY } from '../probes/capacity/limits.js';
import { patternOf } from '../probes/options.js';
import type { rttOptions } from '../probes/rtt/index.js';
import { tcpOptions } from '../probes/tcp/index.js';
import { traceOptions } from '../probes/trace/index.js';
import { udpOptions } from '../probes/udp/index.js';
import { lengthNs, pacesOf, stepOf } from '../probes/udp/plan.js';
import { minutes } from '../units/time.js';
import type { Task } from './mesh.js';

/** What a task sends on one path in one direction, in one run or in one report. */
export interface Cost {
  /** Undefined where only the link sets a limit. */
  packets: number | undefined;
  /** Without IP and UDP headers. */
  payloadBytes: number;
  /** Each packet is answered by one of its size. */
  echoed: boolean;
  records: number;
  /** Among which those records are shared, if more than one. */
  series?: number;
  /** While a scheduled stream runs. Its packets are kept in the archive. */
  streamPacketsPerSecond?: number;
  /** The length of a continuous task's report. */
  reportNs?: number;
}

const FULL_UDP_PAYLOAD = 1472;
const FULL_TCP_PAYLOAD = 1448;
/** A TCP header with timestamps is this much longer than UDP's. */
const TCP_EXTRA_BYTES = 24;

function streamCost({ probe }: Task, values: OptionValues<typeof rttOptions>): Cost {
  const pattern = patternOf(values);
  const group = pattern.kind === 'hades' ? pattern.groupSize : undefined;
  const perSecond = ((group ?? 1) * 1e9) / pattern.interval;
  const reportNs = values.continuous ? (values.report ?? minutes(1)) : undefined;
  const packets = reportNs ? (perSecond * reportNs) / 1e9 : (values.count ?? group ?? 100);
  const echoed = probe.name === 'rtt';
  const secured = (values.mode ?? (values.passphrases ? 'encrypted' : 'open')) !== 'open';
  const open = { twamp: 41, 'twamp-light': 41, stamp: 80, icmp: 56 }[values.protocol];
  const least = echoed ? (secured ? 112 : open) : secured ? 48 : 14;
  const sizes = values.sizes ?? [values.payload ?? least];
  return {
    packets: packets * sizes.length,
    payloadBytes: sizes.reduce((sum, size) => sum + size) / sizes.length,
    echoed,
    records: sizes.length,
    streamPacketsPerSecond: perSecond * sizes.length,
    reportNs,
  };
}

function udpCost({ inputs }: Task): Cost {
  const values = resolveOptions(udpOptions, inputs);
  const steps = (values.payload ?? [FULL_UDP_PAYLOAD]).flatMap((bytes) =>
    pacesOf(values).map((pace) => stepOf(values, 'to', bytes, pace)),
  );
  let [packets, bytes] = [0, 0];
  for (const step of steps) {
    const paced = step.gapNs > 0 ? ((lengthNs(step) ?? 0) / step.gapNs) * step.burst : undefined;
    const count = paced ?? step.count ?? Infinity;
    packets += count;
    bytes += count * step.payloadBytes;
  }
  const known = Number.isFinite(packets) && !values.findRate;
  return {
    packets: known ? packets : undefined,
    payloadBytes: known ? bytes / packets : 0,
    echoed: false,
    records: steps.length,
  };
}

export function costOf(task: Task): Cost {
  const values = resolveOptions(task.probe.options, task.inputs);
  const once = { echoed: false, records: 1 };
  const plan = task.probe.plan?.(values);
  if (plan) {
    const { records, reportNs } = plan;
    return { ...once, packets: 0, payloadBytes: 0, records, series: records, reportNs };
  }
  if ('schedule' in values) return streamCost(task, values as OptionValues<typeof rttOptions>);
  if (task.probe.name === 'udp') return udpCost(task);
  if (task.probe.name === 'tcp') {
    const { rate, duration, omit } = resolveOptions(tcpOptions, task.inputs);
    const packets = rate && (rate * (duration + omit)) / 8e9 / FULL_TCP_PAYLOAD;
    return { ...once, packets, payloadBytes: FULL_TCP_PAYLOAD + TCP_EXTRA_BYTES };
  }
  if (task.probe.name === 'capacity') {
    return { ...once, packets: CAPACITY.packets, payloadBytes: Number(values.payload) };
  }
  if (task.probe.name === 'trace') {
    const { count, maxHops } = resolveOptions(traceOptions, task.inputs);
    return { ...once, packets: count * maxHops, payloadBytes: 32 };
  }
  return { ...once, packets: task.probe.heavy ? undefined : 0, payloadBytes: 0 };
}
