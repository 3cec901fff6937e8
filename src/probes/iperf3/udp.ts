import { routeMtu } from '../../engine/route-mtu.js';
import { usageError } from '../../errors.js';
import type { TestRequest } from '../../protocols/iperf3/control.js';
import { HEADER_BYTES, MOST_BURST } from '../../protocols/iperf3/datagrams.js';
import { formatDuration } from '../../units/duration.js';
import { hours } from '../../units/time.js';
import { directionsOf } from '../heavy.js';
import { openFlow } from '../udp/channel.js';
import type { UdpValues } from '../udp/index.js';
import { askedBps, lengthNs, pacesOf, stepOf } from '../udp/plan.js';
import type { UdpMeasurement, UdpProtocol, UdpStep } from '../udp/protocol.js';
import { ETHERNET_MTU, largestPayload } from '../udp/wire.js';
import { conduct, type Outcome, type Streams } from './conduct.js';
import { openStream } from './hello.js';
import { checkShared, withServer } from './lease.js';
import type { Iperf3Server } from './server.js';
import { receiveFrom } from './udp-from.js';
import { sendTo } from './udp-to.js';

/** The server's report comes in one piece, with a line or more for each second. */
const LONGEST_TO = hours(1);

/** Runs the flow of one direction within a test. */
export type Conductor = (run: Streams['run']) => Promise<Outcome>;

function requestOf(step: UdpStep, dscp: number): TestRequest {
  const { direction, payloadBytes, gapNs, burst } = step;
  return {
    transport: 'udp',
    reverse: direction === 'from',
    streams: 1,
    durationNs: lengthNs(step) ?? 0,
    blockBytes: payloadBytes,
    bitsPerSecond: gapNs > 0 ? Math.max(1, askedBps(step)) : undefined,
    burst: direction === 'from' && burst > 1 ? burst : 0,
    pacingMicroseconds: Math.round(Math.min(1000, Math.max(100, gapNs / 2000))),
    tos: dscp << 2,
    report: direction === 'to',
  };
}

async function measure(
  server: Iperf3Server,
  step: UdpStep,
  { ports, dscp }: UdpValues,
): Promise<UdpMeasurement> {
  const flow = openFlow(ports, server.localAddress, dscp, server.approach.route.interface);
  try {
    flow.connect({ address: server.address, port: server.port });
    const conductor: Conductor = (run) =>
      conduct(server, requestOf(step, dscp), {
        open: (turn, settled) => openStream(server, flow, turn, settled),
        run,
      });
    const direction = step.direction === 'to' ? sendTo : receiveFrom;
    const measured = await direction(flow, step, conductor, server.approach.context);
    return { ...measured, localPort: flow.port(), remotePort: server.port };
  } finally {
    flow.close();
  }
}

function checkStep(step: UdpStep): void {
  const length = lengthNs(step);
  if (length === undefined) {
    throw usageError('An iperf3 server must be told a time: give --duration with this --count.');
  }
  if (step.direction === 'to') {
    if (step.omitNs > 0) {
      throw usageError(
        '--omit: an iperf3 server cannot leave an exact set of packets out of its counts. ' +
          'It works with --direction from.',
      );
    }
    if (length > LONGEST_TO) {
      throw usageError(
        `A UDP test towards an iperf3 server lasts ${formatDuration(LONGEST_TO)} at most.`,
      );
    }
  } else if (step.burst > MOST_BURST) {
    throw usageError(`--burst: an iperf3 server sends at most ${MOST_BURST} packets at once.`);
  } else if (step.omitNs > 0 && step.gapNs === 0) {
    throw usageError('--omit needs a rate or a gap when an iperf3 server sends.');
  }
}

export const iperf3Udp: UdpProtocol = {
  minPayloadBytes: HEADER_BYTES,
  check(values) {
    checkShared(values);
    for (const direction of directionsOf(values.direction)) {
      for (const bytes of values.payload ?? [largestPayload(ETHERNET_MTU, 4)]) {
        for (const pace of pacesOf(values)) checkStep(stepOf(values, direction, bytes, pace));
      }
    }
  },
  withSession: (job, use) =>
    withServer(job, (server) =>
      use({
        localAddress: server.localAddress,
        remoteAddress: server.address,
        pathMtu: () =>
          Promise.resolve(
            routeMtu({
              address: server.address,
              port: server.port,
              source: server.localAddress,
              interface: job.route.interface,
            }),
          ),
        measure: (step) => measure(server, step, job.values),
      }),
    ),
};
