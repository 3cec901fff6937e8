import { toFailure } from '../../errors.js';
import {
  createRecord,
  type Endpoint,
  type Heading,
  type ResultRecord,
  type Warning,
} from '../../record/record.js';
import type { UdpValues } from './index.js';
import { judgeHosts, KEPT_UP } from './limits.js';
import { askedBps } from './plan.js';
import type { UdpMeasurement, UdpStep } from './protocol.js';
import type { Trial } from './search.js';
import { ipPackets, wireBytes } from './wire.js';

export interface Ends {
  local: Endpoint;
  remote: Endpoint;
}

interface Path {
  family: 4 | 6;
  mtu: number;
}

/** A payload of 0 is one that has not been chosen yet. */
export function headingOf(
  { protocol, dscp }: UdpValues,
  step: UdpStep,
  { local, remote }: Ends,
  {
    start,
    end,
    localPort,
    remotePort,
  }: Pick<UdpMeasurement, 'start' | 'end' | `${keyof Ends}Port`>,
): Heading {
  const near = { ...local, ...(localPort && { port: localPort }) };
  const far = { ...remote, ...(remotePort && { port: remotePort }) };
  const { direction, payloadBytes, gapNs, burst, count, durationNs, omitNs, offload } = step;
  return {
    test: 'udp',
    source: direction === 'to' ? near : far,
    destination: direction === 'to' ? far : near,
    start,
    end,
    parameters: {
      protocol,
      direction,
      ...(payloadBytes > 0 && {
        payload: payloadBytes,
        rate: gapNs > 0 ? askedBps(step) : 'max',
        gapNs: Math.round(gapNs),
      }),
      burst,
      ...(count !== undefined && { count }),
      ...(durationNs !== undefined && { durationNs }),
      omitNs,
      offload,
      dscp,
    },
  };
}

function throughputOf(
  { payloadBytes }: UdpStep,
  { sent, received }: UdpMeasurement,
  { family, mtu }: Path,
): NonNullable<ResultRecord['throughput']> {
  const perSecond = (packets: number, ns: number) => (ns > 0 ? (packets * 1e9) / ns : Infinity);
  const bps = (rate: number, bytes: number) =>
    Number.isFinite(rate) ? Math.round(rate * bytes * 8) : null;
  // Arrivals may be bunched, or cease early, but a path carries no more than it was given.
  const arriving = Math.min(
    perSecond(Math.min(received.packets, sent.packets), sent.spanNs),
    received.pace ? perSecond(received.pace.packets, received.pace.spanNs) : Infinity,
  );
  return {
    sendBps: bps(perSecond(sent.packets, sent.spanNs), payloadBytes),
    receiveBps: bps(arriving, payloadBytes),
    wireBps: bps(arriving, wireBytes(payloadBytes, family, mtu)),
  };
}

function pathWarnings(step: UdpStep, { sent, received }: UdpMeasurement, path: Path): Warning[] {
  const warnings: Warning[] = [];
  const fragments = ipPackets(step.payloadBytes, path.family, path.mtu).length;
  if (fragments > 1) {
    warnings.push({
      code: 'fragmented',
      message: `At the path's MTU of ${path.mtu}, each datagram is ${fragments} fragments, and is lost with any of them.`,
    });
  }
  if (sent.packets > 0 && received.packets === 0) {
    warnings.push({
      code: 'nothing-arrived',
      message:
        'No test packet arrived, though the small ones of the set-up did. Try a smaller --payload.',
    });
  }
  return warnings;
}

export function toRecord(
  values: UdpValues,
  step: UdpStep,
  ends: Ends,
  measured: UdpMeasurement,
  path: Path,
): ResultRecord {
  const { sent, received, cutShort } = measured;
  const arrived = Math.min(received.packets, sent.packets);
  const lost = sent.packets - arrived;
  // The socket's count also has copies and packets of the warm-up.
  const dropped = received.droppedByHost === null ? null : Math.min(received.droppedByHost, lost);
  const throughput = throughputOf(step, measured, path);
  const hosts = judgeHosts(step, measured, throughput);
  const warnings = [
    ...hosts.warnings,
    ...pathWarnings(step, measured, path),
    ...(measured.warnings ?? []),
  ];
  const share = (value: number) => Math.round(value * 1000) / 1000;
  const cpuOf = ({ cpu }: typeof sent | typeof received) => cpu && share(cpu.total);

  return createRecord(headingOf(values, step, ends, measured), {
    ...(cutShort && { status: 'partial', error: toFailure(cutShort) }),
    ...(warnings.length > 0 && { warnings }),
    packets: {
      scheduled: sent.packets + sent.skipped,
      sent: sent.packets,
      received: arrived,
      lost,
      duplicates: received.duplicates,
      reordered: received.reordered,
      droppedByHost: dropped,
      lostInNetwork: dropped === null ? null : lost - dropped,
    },
    throughput,
    pathMtu: path.mtu,
    interArrivalNs: received.interArrivalNs,
    interArrivalHistogram: received.interArrivalHistogram,
    queueingNs: received.queueingNs,
    jitterNs: received.jitterNs === null ? null : Math.round(received.jitterNs),
    sendLateness: sent.lateness,
    offload: { send: sent.offload, receive: received.offload },
    cpu: { sender: cpuOf(sent), receiver: cpuOf(received) },
    limitedBy: hosts.limitedBy,
    intervals: measured.intervals.map(({ startNs, durationNs, sent, received }) => ({
      startNs,
      durationNs,
      sent,
      received,
      lost: sent - received,
      receiveBps: Math.round((received * step.payloadBytes * 8e9) / Math.max(1, durationNs)),
    })),
  });
}

/** What a step of a search shows. */
export function trialOf(record: ResultRecord, maxLossPercent: number): Trial {
  const { packets, throughput, parameters, limitedBy } = record;
  const receiveBps = throughput?.receiveBps ?? 0;
  const { sent = 0, lost = 0, droppedByHost } = packets ?? {};
  const tooMany = (count: number) => 100 * count > maxLossPercent * sent;
  if (droppedByHost === null && limitedBy === 'receiver' && tooMany(lost)) {
    return { limit: 'receiver', receiveBps };
  }
  if (tooMany(lost - (droppedByHost ?? 0))) {
    const allowed = (maxLossPercent * sent) / 100;
    const doubtful = allowed > 0 && lost <= allowed + 3 * Math.sqrt(allowed) + 1;
    return { limit: 'path', receiveBps, ...(doubtful && { doubtful }) };
  }
  if (tooMany(lost)) return { limit: 'receiver', receiveBps };
  if ((throughput?.sendBps ?? 0) >= KEPT_UP * Number(parameters.rate)) {
    return { limit: undefined, receiveBps };
  }
  return { limit: limitedBy ?? 'path', receiveBps };
}
