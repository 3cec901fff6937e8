import { hostname } from 'node:os';
import { connectTcpFlow, type TcpFlow, type TcpMark } from '../../engine/tcp-flow.js';
import { GaugeError, usageError } from '../../errors.js';
import type { TestRequest } from '../../protocols/iperf3/control.js';
import { cpuShareOf, spanNsOf, type Results } from '../../protocols/iperf3/results.js';
import type { Warning } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { sleep } from '../../units/sleep.js';
import { between, monotonicNow, nanoseconds, plus, seconds, wallNow } from '../../units/time.js';
import { openExplained, untilConnected } from '../tcp/flow.js';
import type { TcpJob, TcpMeasurement, TcpProtocol, TcpSide } from '../tcp/protocol.js';
import { sideOf, total } from '../tcp/side.js';
import { deadlinePassed, earlier } from '../deadline.js';
import { conduct, type Streams } from './conduct.js';
import { checkShared, withServer } from './lease.js';
import type { Iperf3Server, Turn } from './server.js';

const POLL_NS = 10e6;
/** A doubt about the rate is worth a warning from this share on. */
const NOTABLE = 0.01;

/** Newer servers count, and all pace, in whole blocks, so a block has to be a small share. */
function blockBytesOf({ direction, values: { rate, streams } }: TcpJob): number {
  const largest = direction === 'to' ? 32 * 1024 : 128 * 1024;
  const perMillisecond = (rate ?? Infinity) / streams / 8000;
  return Math.round(Math.min(largest, Math.max(1024, perMillisecond)));
}

function requestOf(job: TcpJob): TestRequest {
  const { streams, duration, omit, rate, buffer, congestion, dscp } = job.values;
  return {
    transport: 'tcp',
    reverse: job.direction === 'from',
    streams,
    durationNs: duration,
    omitSeconds: omit / 1e9,
    blockBytes: blockBytesOf(job),
    bitsPerSecond: rate === undefined ? undefined : Math.ceil(rate / streams),
    bufferBytes: buffer,
    congestion,
    tos: dscp << 2,
  };
}

class TcpStreams implements Streams {
  flow: TcpFlow | undefined;
  side: TcpSide | undefined;
  cutShort: GaugeError | undefined;
  start = wallNow();
  end = this.start;
  roundTripNs = 0;

  constructor(
    readonly server: Iperf3Server,
    readonly job: TcpJob,
  ) {}

  async open({ cookie }: Turn): Promise<void> {
    const { address, port, localAddress, approach } = this.server;
    const { streams, buffer, dscp } = this.job.values;
    const congestion = this.job.direction === 'to' ? this.job.values.congestion : undefined;
    const options = {
      streams,
      preamble: cookie,
      peer: { address, port },
      source: localAddress,
      interface: approach.route.interface,
      tos: dscp << 2,
      bufferBytes: buffer,
      congestion,
    };
    this.flow = openExplained(() => connectTcpFlow(options), congestion);
    const { patience, context } = approach;
    const { signal } = context;
    await untilConnected(this.flow, { streams, patience, signal, port, ports: String(port) });
  }

  async run(over: AbortSignal, { roundTripNs }: Turn): Promise<void> {
    const { flow } = this;
    if (!flow) return;
    const { patience, context } = this.server.approach;
    const { omit, duration, rate } = this.job.values;
    const began = monotonicNow();
    const latest = plus(began, omit + duration + patience);
    const deadline = earlier(latest, context.deadline);
    const plan = { omit, duration, deadline };
    this.roundTripNs = roundTripNs;
    this.start = plus(wallNow(), omit);
    // The server's clock runs until it hears of the end, so the data must flow until then.
    if (this.job.direction === 'to') flow.send({ ...plan, overrun: patience, bitsPerSecond: rate });
    else flow.receive(plan);

    const marks: TcpMark[] = [];
    for (;;) {
      await sleep(POLL_NS, over);
      if (over.aborted) flow.stop();
      const snapshot = flow.snapshot();
      marks.push(...snapshot.marks);
      if (snapshot.end === undefined) {
        const elapsedNs = between(began, monotonicNow());
        context.onProgress?.({
          fraction: Math.min(1, elapsedNs / (omit + duration)),
          text: formatRate((total(snapshot.streamBytes) * 8e9) / elapsedNs),
        });
        if (over.aborted) await sleep(POLL_NS);
        continue;
      }
      if (snapshot.end === 'deadline') this.cutShort = deadlinePassed();
      if (snapshot.end === 'broken') {
        const message = 'A data connection to the iperf3 server broke.';
        this.cutShort = new GaugeError('connection-lost', 'network', message);
      }
      this.side = sideOf(marks, snapshot.facts);
      this.end = wallNow();
      return;
    }
  }
}

function serverSide(results: Results): TcpSide {
  const { streams, congestion_used: congestion } = results;
  const streamBytes = streams.map(({ bytes }) => bytes);
  const elapsedNs = nanoseconds(Math.max(...streams.map(spanNsOf)));
  const cpu = cpuShareOf(results);
  const retransmits = streams.map((stream) => stream.retransmits);
  const told = results.sender_has_retransmits === 1 && retransmits.every(isCount);
  return {
    bytes: total(streamBytes),
    elapsedNs,
    streamBytes,
    ...(cpu !== null && { cpuNs: Math.round(cpu * elapsedNs) }),
    ...(told && { retransmits: total(retransmits) }),
    ...(congestion !== undefined && { congestion }),
  };
}

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;

/** Where a receiving server's figure is known to be low. */
function doubtsAbout(receiver: TcpSide, job: TcpJob, roundTripNs: number): Warning[] {
  const doubts: Warning[] = [];
  const block = blockBytesOf(job);
  const uncounted = block * job.values.streams;
  if (receiver.streamBytes?.every((bytes) => bytes % block === 0)) {
    if (uncounted > NOTABLE * receiver.bytes) {
      const message = `The iperf3 server counts whole blocks only, so up to ${uncounted} more bytes arrived. A longer --duration makes that matter less.`;
      doubts.push({ code: 'iperf3-blocks', message });
    }
  }
  if (job.values.omit === 0 && roundTripNs > NOTABLE * receiver.elapsedNs) {
    const message = `The iperf3 server's time includes about ${formatDuration(roundTripNs)} before any data could arrive. --omit 1s leaves that out.`;
    doubts.push({ code: 'iperf3-timing', message });
  }
  return doubts;
}

async function measure(server: Iperf3Server, job: TcpJob): Promise<TcpMeasurement> {
  const streams = new TcpStreams(server, job);
  try {
    const outcome = await conduct(server, requestOf(job), streams);
    const cutShort = outcome.cutShort ?? streams.cutShort;
    const far = outcome.results && serverSide(outcome.results);
    const near = streams.side;
    const [sender, receiver] = job.direction === 'to' ? [near, far] : [far, near];
    // Without a side of our own, the test ended in the warm-up, which the server would report.
    if (!near || !receiver || receiver.elapsedNs <= 0) {
      throw cutShort ?? new GaugeError('no-data', 'network', 'No test data arrived.');
    }
    const warnings = job.direction === 'to' ? doubtsAbout(receiver, job, streams.roundTripNs) : [];
    const wanted = job.values.congestion;
    if (wanted !== undefined && sender && sender.congestion !== wanted) {
      const message = `The iperf3 server used ${sender.congestion ?? 'its own congestion control'}, not ${wanted}.`;
      warnings.push({ code: 'congestion-control', message });
    }
    return {
      local: { name: hostname(), address: server.localAddress },
      remote: { name: job.target.host, address: server.address, port: server.port },
      start: streams.start,
      end: streams.end,
      receiver,
      sender,
      cutShort,
      warnings,
    };
  } finally {
    streams.flow?.close();
  }
}

export const iperf3Tcp: TcpProtocol = {
  check(values) {
    checkShared(values);
    if (values.omit % seconds(1) !== 0) {
      throw usageError('--omit: an iperf3 server takes whole seconds only.');
    }
    if (values.latency) {
      throw usageError('--latency needs `pathgauge serve`: an iperf3 server reflects no probes.');
    }
  },
  measure(job, context) {
    const expectedNs = nanoseconds(job.values.omit + job.values.duration);
    return withServer({ ...job, expectedNs, context }, (server) => measure(server, job));
  },
};
