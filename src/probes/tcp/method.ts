import { randomBytes } from 'node:crypto';
import { listenTcpFlow, type TcpFlow, type TcpSnapshot } from '../../engine/tcp-flow.js';
import type { Call } from '../../link/call.js';
import type { Method } from '../../link/method.js';
import { onFreePort } from '../../streams/open.js';
import { sleep } from '../../units/sleep.js';
import { milliseconds, monotonicNow, plus, seconds } from '../../units/time.js';
import { admitHeavy } from '../heavy.js';
import { openSessionReflector, type SessionReflector } from '../rtt/reflector.js';
import {
  openExplained,
  orNothing,
  pollNs,
  startFlow,
  untilConnected,
  watchProgress,
} from './flow.js';
import {
  MARKS_PER_REPORT,
  TcpOffer,
  TcpReady,
  TcpReport,
  TcpRequest,
  TcpStop,
  TOKEN_BYTES,
} from './messages.js';

const SIGN_OF_LIFE = milliseconds(250);
/** A receiver holds the cap a little above it, so that it never slows a sender that keeps to it. */
const READ_SLACK = 1.05;
/** For the idle part of --latency, and the wait for its last reply. */
const LATENCY_TIME = seconds(5);
const REFLECTOR_RATE = 1e6;

async function report(
  call: Call,
  flow: TcpFlow,
  look: () => TcpSnapshot,
  plannedNs: number,
): Promise<void> {
  let signDue = monotonicNow();
  const moved = watchProgress(call);
  for (;;) {
    const snapshot = look();
    const { marks, facts, end } = snapshot;
    moved(snapshot);
    while (marks.length > MARKS_PER_REPORT) {
      call.send(TcpReport, { marks: marks.splice(0, MARKS_PER_REPORT), facts });
    }
    if (marks.length > 0 || end || monotonicNow() >= signDue) {
      call.send(TcpReport, { marks, facts, end });
      signDue = plus(monotonicNow(), SIGN_OF_LIFE);
    }
    if (end) return;
    if (await call.receive(TcpStop, pollNs(snapshot, plannedNs)).catch(orNothing)) flow.stop();
  }
}

export const tcpMethod: Method = {
  name: TcpRequest.name,
  async serve(call, peer, context) {
    const { settings } = context;
    const patience = settings.controlTimeout;
    const request = await call.receive(TcpRequest, patience);
    const { serverSends: sends, streams, duration, omit, rate, dscp } = request;
    const wish = { bitsPerSecond: rate, durationNs: omit + duration };
    const { deadline, maxBitsPerSecond: cap } = admitHeavy(peer, context, wish);
    const token = randomBytes(TOKEN_BYTES);
    const congestion = sends ? request.congestion : undefined;
    const options = { streams, congestion, bufferBytes: request.buffer, tos: dscp << 2 };
    const listen = (port: number) => () =>
      listenTcpFlow({
        ...options,
        local: { address: peer.called, port },
        from: peer.address,
        preamble: token,
      });
    const flow = onFreePort(settings.ports, (port) =>
      openExplained(listen(port), congestion, 'peer'),
    );
    let reflector: SessionReflector | undefined;
    try {
      if (request.latency) {
        reflector = openSessionReflector({
          placement: { ...settings, address: peer.called },
          port: flow.port(),
          peer: peer.address,
          dscp,
          secured: false,
          maxBitsPerSecond: REFLECTOR_RATE,
          deadline,
        });
        reflector.start();
      }
      const { first: firstPort, last: lastPort } = settings.ports;
      const port = flow.port();
      const rateCap = rate === undefined ? cap : undefined;
      const reflectorPort = reflector?.port;
      call.send(TcpOffer, { port, token, firstPort, lastPort, rateCap, reflectorPort });

      await call.receive(TcpReady, patience + LATENCY_TIME);
      const ports = `${firstPort}-${lastPort}`;
      await untilConnected(flow, { streams, patience, signal: call.signal, port, ports });
      const bitsPerSecond = sends ? (rate ?? cap) : cap && cap * READ_SLACK;
      const look = startFlow(flow, { sends, omit, duration, bitsPerSecond, patience, deadline });
      call.send(TcpReady, {});
      await report(call, flow, look, omit + duration);
      // The client's measurement and its last probes may outlast this end's. It ends the call.
      await sleep(patience + LATENCY_TIME, call.signal);
    } finally {
      flow.close();
      reflector?.close();
    }
  },
};
