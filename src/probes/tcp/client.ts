import { hostname } from 'node:os';
import { connectTcpFlow, type TcpFlow } from '../../engine/tcp-flow.js';
import { GaugeError, interrupted } from '../../errors.js';
import type { Call } from '../../link/call.js';
import type { Link } from '../../link/link.js';
import { protocolError } from '../../protocols/exchange.js';
import { onAbort } from '../../units/sleep.js';
import { seconds, wallNow } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { withHeavyTest } from '../heavy.js';
import type { ProbeContext } from '../probe.js';
import { dataBlocked, openExplained, orNothing, startFlow, untilConnected } from './flow.js';
import { follow } from './follow.js';
import { compareLatency, LatencyProbe } from './latency.js';
import { TcpOffer, TcpReady, TcpRequest } from './messages.js';
import type { TcpJob, TcpMeasurement, TcpProtocol } from './protocol.js';

async function converse(
  link: Link,
  call: Call,
  { target, route, direction, values }: TcpJob,
  context: ProbeContext,
): Promise<TcpMeasurement> {
  const { streams, duration, omit, controlTimeout: patience } = values;
  const { signal, deadline } = context;
  const { localAddress: source, remoteAddress: address } = link;
  const sends = direction === 'to';
  const over = new AbortController();
  const releaseSetUp = onAbort(signal, () => {
    call.fail(interrupted());
  });
  let flow: TcpFlow | undefined;
  try {
    const offer = await call.receive(TcpOffer, patience);
    if (overdue(context)) throw deadlinePassed();
    const { port, rateCap, reflectorPort } = offer;
    const ports = `${offer.firstPort}-${offer.lastPort}`;
    let probe: LatencyProbe | undefined;
    if (values.latency) {
      if (reflectorPort === undefined) throw protocolError('The server opened no reflector.');
      probe = new LatencyProbe({ address, port: reflectorPort }, source, values, deadline);
    }
    const congestion = sends ? values.congestion : undefined;
    const options = { streams, congestion, bufferBytes: values.buffer, tos: values.dscp << 2 };
    const ends = { peer: { address, port }, source, interface: route.interface };
    const opened = (flow = openExplained(
      () => connectTcpFlow({ ...options, ...ends, preamble: offer.token }),
      congestion,
    ));
    const connecting = { streams, patience, signal, port, ports };
    await untilConnected(flow, connecting);
    const idle = await probe?.idle(ports, signal);

    // The receiver starts first, so that no byte waits for it.
    const bitsPerSecond = sends ? (values.rate ?? rateCap) : undefined;
    const begin = () =>
      startFlow(opened, { sends, omit, duration, bitsPerSecond, patience, deadline });
    const early = sends ? undefined : begin();
    call.send(TcpReady, {});
    if (!(await call.receive(TcpReady, patience).catch(orNothing))) {
      throw dataBlocked(connecting, 'did not reach the server from the same address');
    }
    releaseSetUp();
    const look = early ?? begin();
    const start = wallNow();
    const loaded = probe?.loaded(signal ? AbortSignal.any([over.signal, signal]) : over.signal);
    const { own, theirs, cutShort } = await follow(call, flow, look, values, context);
    const end = wallNow();
    const local = { name: hostname(), address: source };
    flow.close();
    if (cutShort) over.abort();
    const underLoad = await loaded;

    const [sender, receiver] = sends ? [own, theirs] : [theirs, own];
    if (!receiver) {
      throw (
        cutShort ??
        new GaugeError('host-stalled', 'peer', 'The receiver stood still for the whole test.')
      );
    }
    // Probes that the deadline left unanswered would pass for lost.
    const judged = cutShort?.code === 'deadline' ? undefined : underLoad;
    const latency = idle && judged && compareLatency(idle, judged);
    const remote = { name: target.host, address, port };
    return { local, remote, start, end, sender, receiver, cutShort, rateCap, latency };
  } finally {
    releaseSetUp();
    over.abort();
    flow?.close();
  }
}

export const pathgaugeTcp: TcpProtocol = {
  measure(job, context) {
    const { target, values, direction } = job;
    const expectedNs = values.omit + values.duration + seconds(values.latency ? 2 : 1);
    return withHeavyTest({ target, values, expectedNs, context }, async (link, { deadline }) => {
      const wishes = { serverSends: direction === 'from', latency: values.latency ?? false };
      const call = link.call(TcpRequest, { ...values, ...wishes });
      try {
        return await converse(link, call, job, { ...context, deadline });
      } finally {
        call.end();
      }
    });
  },
};
