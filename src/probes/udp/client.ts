import { randomBytes } from 'node:crypto';
import { pairIntervals } from '../../engine/udp-flow.js';
import { interrupted } from '../../errors.js';
import type { Link } from '../../link/link.js';
import { formatCount } from '../../outputs/text-parts.js';
import { between, monotonicNow, plus, wallNow } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { withHeavyTest } from '../heavy.js';
import { openFlow, type Channel } from './channel.js';
import { findMtu, witnessMtu } from './fit.js';
import { greet } from './handshake.js';
import { keepAlive } from './keep-alive.js';
import { LIMITS } from './kinds.js';
import { Counted, HEADER_BYTES, Offer, Open, Ready, Step, TAG_BYTES } from './messages.js';
import { lengthNs } from './plan.js';
import type { UdpJob, UdpMeasurement, UdpProtocol, UdpSession, UdpStep } from './protocol.js';
import { listen, LONGEST_DRAIN_NS, receiveFlow, sendFlow, type Watch } from './sides.js';

const PROGRESS_NS = 200e6;
const OFFLOAD_REFUSED = {
  code: 'offload-refused',
  message: "The sender's kernel or device refused offload, so single packets were sent.",
};

class Session implements UdpSession {
  readonly localAddress: string;
  readonly remoteAddress: string;
  maxBitsPerSecond: number | undefined;
  #open: { channel: Channel; remotePort: number; stopBeats?: () => void } | undefined;

  constructor(
    private readonly link: Link,
    private readonly job: UdpJob,
  ) {
    this.localAddress = link.localAddress;
    this.remoteAddress = link.remoteAddress;
  }

  /** Also sets up the direction, for the flows that follow. */
  async pathMtu(direction: UdpStep['direction']): Promise<number> {
    this.close();
    const { values, route, target, context } = this.job;
    const { dscp, controlTimeout: patienceNs } = values;
    const call = this.link.call(Open, { direction, dscp });
    const offered = await call.receive(Offer, patienceNs);
    this.maxBitsPerSecond = offered.maxBitsPerSecond;
    const flow = openFlow(values.ports, this.localAddress, dscp, route.interface);
    const channel = { call, flow, token: offered.token, patienceNs, deadline: context.deadline };
    this.#open = { channel, remotePort: offered.port };
    const server = { address: this.remoteAddress, port: offered.port };
    flow.connect(server);
    const serverSends = direction === 'from';
    await greet(channel, offered, { serverSends, host: target.host, signal: context.signal });
    const way = { ...server, source: this.localAddress, interface: route.interface };
    const mtu = await (serverSends ? witnessMtu(channel) : findMtu(channel, way));
    this.#open.stopBeats = keepAlive(channel, this.link, !serverSends);
    return mtu;
  }

  async measure(step: UdpStep): Promise<UdpMeasurement> {
    if (!this.#open) throw new Error('No direction is set up');
    const { channel, remotePort } = this.#open;
    if (this.job.context.signal?.aborted) throw interrupted();
    if (overdue(channel)) throw deadlinePassed();
    const { began, finished, counted } = await this.#exchange(channel, step);
    const cutShort = { done: undefined, deadline: deadlinePassed(), stopped: interrupted() }[
      finished.ended
    ];
    if (cutShort && finished.packets === 0) throw cutShort;

    const start = plus(began, step.omitNs);
    const rows = pairIntervals(finished.intervals, counted.intervals);
    // A last packet or two just past a boundary make no interval of their own.
    const stub = rows.length > 1 ? rows.at(-1) : undefined;
    const before = rows.at(-2);
    if (stub && before && finished.spanNs - stub.startNs < stub.widthNs / 10) {
      before.sent += stub.sent;
      before.received += stub.received;
      rows.pop();
    }
    return {
      start,
      end: plus(start, Math.max(finished.spanNs, counted.pace?.spanNs ?? 0)),
      localPort: channel.flow.port(),
      remotePort,
      sent: finished,
      received: counted,
      intervals: rows.map(({ startNs, widthNs, sent, received }, index) => ({
        startNs,
        durationNs:
          index < rows.length - 1 ? widthNs : Math.max(0, Math.round(finished.spanNs - startNs)),
        sent,
        received: Math.min(received, sent),
      })),
      cutShort,
      warnings: step.offload === 'on' && finished.offloadRefused ? [OFFLOAD_REFUSED] : [],
    };
  }

  async #exchange(channel: Channel, step: UdpStep) {
    const { call, patienceNs } = channel;
    const asked = { ...step, tag: randomBytes(TAG_BYTES) };
    if (step.direction === 'from') listen(channel, asked);
    call.send(Step, asked);
    await call.receive(Ready, patienceNs);
    const began = wallNow();
    const watch = this.#watch(step);
    if (step.direction === 'from') {
      // A count takes as long as the sender needs for it.
      const longestNs = step.omitNs + (step.durationNs ?? LIMITS.durationNs);
      const latest = plus(monotonicNow(), longestNs + patienceNs + LONGEST_DRAIN_NS);
      return { began, ...(await receiveFlow(channel, asked, latest, watch)) };
    }
    const finished = await sendFlow(channel, asked, watch);
    return { began, finished, counted: await call.receive(Counted, patienceNs + LONGEST_DRAIN_NS) };
  }

  #watch(step: UdpStep): Watch {
    const { signal, onProgress } = this.job.context;
    const [began, plannedNs] = [monotonicNow(), lengthNs(step)];
    let shownNs = 0;
    const onPackets = (packets: number): void => {
      const elapsedNs = between(began, monotonicNow());
      if (elapsedNs - shownNs < PROGRESS_NS) return;
      shownNs = elapsedNs;
      onProgress?.({
        fraction: Math.min(1, plannedNs ? elapsedNs / plannedNs : packets / (step.count ?? 1)),
        text: `${formatCount(packets)} ${step.direction === 'to' ? 'sent' : 'received'}`,
      });
    };
    return { signal, onPackets };
  }

  close(): void {
    this.#open?.stopBeats?.();
    this.#open?.channel.flow.close();
    this.#open?.channel.call.end();
    this.#open = undefined;
  }
}

export const pathgaugeUdp: UdpProtocol = {
  minPayloadBytes: HEADER_BYTES,
  withSession: (job, use) =>
    withHeavyTest(job, async (link, { deadline }) => {
      const session = new Session(link, { ...job, context: { ...job.context, deadline } });
      try {
        await use(session);
      } finally {
        session.close();
      }
    }),
};
