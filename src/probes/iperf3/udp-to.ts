import { getSystemErrorName } from 'node:util';
import type { UdpFlow } from '../../engine/udp-flow.js';
import { GaugeError } from '../../errors.js';
import { counted } from '../../outputs/text-parts.js';
import { countArrivals } from '../../protocols/iperf3/arrivals.js';
import { IPERF3_LAYOUT } from '../../protocols/iperf3/datagrams.js';
import { cpuShareOf } from '../../protocols/iperf3/results.js';
import { readServerReport, steadyPace } from '../../protocols/iperf3/server-report.js';
import type { Warning } from '../../record/record.js';
import { sleep } from '../../units/sleep.js';
import { wallNow } from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import { deadlinePassed } from '../deadline.js';
import { sentFigures } from '../udp/figures.js';
import type { UdpMeasurement, UdpStep } from '../udp/protocol.js';
import type { Conductor } from './udp.js';

/**
 * The server stops counting when it hears of the end. That word waits in the same queues as the
 * packets, so this pause is for those that it could overtake, and for the server's own backlog.
 */
const LINGER_NS = 500e6;

function countWarnings(doubtful: number | null): Warning[] {
  if (doubtful === 0) return [];
  const message =
    doubtful === null
      ? 'The iperf3 server did not tell how many packets came out of order. Reordering is unknown, and loss and duplicates are lower bounds.'
      : `${counted(doubtful, 'packet')} came out of order, and an iperf3 server cannot tell those from copies. ` +
        `They count as reordered; loss and duplicates may each be up to ${doubtful} higher.`;
  return [{ code: 'iperf3-counts', message }];
}

const UNTIMED: Warning = {
  code: 'iperf3-timing',
  message:
    "The iperf3 server timed no whole interval of the flow, so the receive rate is over the sender's time, " +
    'and too high if a queue grew. Try a --duration of 2s or more.',
};

export async function sendTo(
  flow: UdpFlow,
  step: UdpStep,
  conduct: Conductor,
  { deadline, onProgress }: ProbeContext,
): Promise<UdpMeasurement> {
  const { payloadBytes, gapNs, burst, count, durationNs, offload } = step;
  let start = wallNow();
  let end = start;
  const outcome = await conduct(async (over, { roundTripNs }) => {
    start = wallNow();
    const pace = { gapNs, burst, count, durationNs, deadline };
    flow.send({ layout: IPERF3_LAYOUT, payloadBytes, offload, ...pace });
    onProgress?.({ fraction: null, text: 'sending' });
    await flow.sent(over);
    end = wallNow();
    await sleep(LINGER_NS + roundTripNs);
  });
  if (!outcome.results) throw outcome.cutShort;
  const { results } = outcome;
  const sender = await flow.sent();
  if (sender.ended === 'error') {
    const message = `The sender's socket failed with ${getSystemErrorName(sender.errno)}.`;
    throw new GaugeError('socket', 'local', message);
  }
  const sent = sentFigures(step, sender);
  const report = readServerReport(results);
  const [stream] = results.streams;
  const arrivals = countArrivals(stream, report?.late ?? null, {
    sent: sent.packets,
    payloadBytes,
  });
  const pace = steadyPace(report, sent.spanNs);
  const cpu = cpuShareOf(results);
  return {
    start,
    end,
    sent,
    received: {
      packets: arrivals.received,
      duplicates: arrivals.duplicates,
      reordered: arrivals.doubtful ?? 0,
      droppedByHost: null,
      pace,
      interArrivalNs: null,
      interArrivalHistogram: null,
      queueingNs: null,
      jitterNs: arrivals.received > 1 ? stream.jitter * 1e9 : null,
      offload: null,
      cpu: cpu === null ? null : { total: cpu, working: null },
    },
    intervals: [],
    cutShort: outcome.cutShort ?? (sender.ended === 'deadline' ? deadlinePassed() : undefined),
    warnings: [
      ...countWarnings(arrivals.doubtful),
      ...(pace || arrivals.received === 0 ? [] : [UNTIMED]),
    ],
  };
}
