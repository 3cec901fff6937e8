import type { ReceiverCounts, UdpFlow } from '../../engine/udp-flow.js';
import { GaugeError } from '../../errors.js';
import { protocolError } from '../../protocols/exchange.js';
import { IPERF3_LAYOUT } from '../../protocols/iperf3/datagrams.js';
import { cpuShareOf, spanNsOf, type Results } from '../../protocols/iperf3/results.js';
import type { Warning } from '../../record/record.js';
import { sleep } from '../../units/sleep.js';
import { between, monotonicNow, plus, seconds, wallNow } from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import { deadlinePassed } from '../deadline.js';
import { receivedFigures, type Mark } from '../udp/figures.js';
import { lengthNs } from '../udp/plan.js';
import type { Sent, UdpMeasurement, UdpStep } from '../udp/protocol.js';
import { sayHello } from './hello.js';
import type { Conductor } from './udp.js';

const POLL_NS = 10e6;
/** After the results, a packet is lost once none has come for this long. */
const QUIET_NS = 500e6;
/** The receiver's datagrams keep the mapping of a NAT. */
const KEEP_OPEN_NS = seconds(10);
const LONGEST_DRAIN_NS = seconds(10);
/** How much longer than its schedule a server may take over a count. */
const COUNT_GRACE_NS = seconds(1);

const UNCOUNTED: Warning = {
  code: 'iperf3-counts',
  message:
    'The iperf3 server gave no count, so the packets sent end with the last that arrived, and loss is a lower bound.',
};

function countsOf(flow: UdpFlow): ReceiverCounts {
  const { receiver } = flow.snapshot();
  if (!receiver) throw new Error('The flow is not receiving');
  return receiver;
}

async function drain(flow: UdpFlow, sent: number, quietNs: number): Promise<void> {
  const began = monotonicNow();
  for (let now = began; between(began, now) < LONGEST_DRAIN_NS; now = monotonicNow()) {
    const { packets, lastArrival } = countsOf(flow);
    const since = lastArrival !== null && lastArrival > began ? lastArrival : began;
    if (packets >= sent || Number(now - since) > quietNs) return;
    await sleep(POLL_NS);
  }
}

const UNKNOWN = { skipped: 0, lateness: null, offload: null, cpu: null };

/** The server sends until it is stopped, so the warm-up and what exceeds a count are cut off. */
function sentBy(results: Results, warmUp: number, count = Infinity): Sent {
  const [stream] = results.streams;
  if (!Number.isSafeInteger(stream.packets) || stream.packets < 0) {
    throw protocolError(`The iperf3 server claims to have sent ${stream.packets} packets.`);
  }
  const packets = Math.min(count, Math.max(0, stream.packets - warmUp));
  const cpu = cpuShareOf(results);
  return {
    ...UNKNOWN,
    packets,
    spanNs: packets && (spanNsOf(stream) * packets) / stream.packets,
    cpu: cpu === null ? null : { total: cpu, working: null },
  };
}

export async function receiveFrom(
  flow: UdpFlow,
  step: UdpStep,
  conduct: Conductor,
  { deadline, onProgress }: ProbeContext,
): Promise<UdpMeasurement> {
  const { payloadBytes, gapNs, burst, count, durationNs, omitNs, offload } = step;
  const warmUp = omitNs > 0 ? Math.ceil(omitNs / gapNs) * burst : 0;
  const plannedNs = lengthNs(step) ?? 0;
  const longestNs = durationNs === undefined ? plannedNs + COUNT_GRACE_NS : omitNs + durationNs;
  const seen = { start: wallNow(), end: wallNow(), roundTripNs: 0, late: false };
  let mark: Mark | undefined;

  // Before the hello, since the server's first packets can outrun its word that the test is on.
  flow.receive({ layout: IPERF3_LAYOUT, payloadBytes, warmUp, count, offload });
  const outcome = await conduct(async (over, { roundTripNs }) => {
    Object.assign(seen, { start: plus(wallNow(), omitNs), roundTripNs });
    const began = monotonicNow();
    let keptOpenNs = 0;
    for (let elapsedNs = 0; elapsedNs < longestNs && !over.aborted;) {
      const { packets, expected, spanNs } = countsOf(flow);
      // Once a shaper drops, its bucket is surely empty, and the pace is its own.
      if (!mark && expected > packets) mark = { packets, spanNs };
      // The server sends on until the word reaches it.
      seen.late =
        deadline !== undefined && plus(monotonicNow(), roundTripNs + 3 * POLL_NS) >= deadline;
      if (seen.late || expected >= (count ?? Infinity)) break;
      if (elapsedNs - keptOpenNs > KEEP_OPEN_NS) {
        keptOpenNs = elapsedNs;
        sayHello(flow, 1);
      }
      onProgress?.({ fraction: Math.min(1, elapsedNs / plannedNs), text: `${packets} received` });
      await sleep(Math.min(POLL_NS, longestNs - elapsedNs), over);
      elapsedNs = between(began, monotonicNow());
    }
    seen.end = wallNow();
  });

  const told = outcome.results && sentBy(outcome.results, warmUp, count);
  if (told) await drain(flow, told.packets, QUIET_NS + seen.roundTripNs);
  flow.stop();
  const counts = countsOf(flow);
  const cutShort = outcome.cutShort ?? (seen.late ? deadlinePassed() : undefined);
  const sent = told ?? { ...UNKNOWN, packets: counts.expected, spanNs: counts.spanNs };
  if (cutShort && counts.packets === 0) throw cutShort;
  if (counts.expected > sent.packets) {
    throw protocolError(
      `The iperf3 server says that it sent ${sent.packets} packets, but number ${counts.expected} arrived.`,
    );
  }
  if (counts.packets + counts.warmUpPackets + counts.strays === 0) {
    throw new GaugeError(
      'udp-blocked',
      'network',
      'The control connection works, but no UDP came back from the iperf3 server. ' +
        `Let its replies through to UDP port ${flow.port()} of this host (see --ports).`,
    );
  }
  return {
    start: seen.start,
    end: seen.end,
    sent,
    received: receivedFigures(counts, flow.distributions(), mark),
    intervals: [],
    cutShort,
    warnings: told ? [] : [UNCOUNTED],
  };
}
