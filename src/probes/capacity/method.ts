import { randomBytes } from 'node:crypto';
import type { Stream } from '../../engine/stream.js';
import { GaugeError } from '../../errors.js';
import { admitHeavy } from '../../lease/admission.js';
import type { Call } from '../../link/call.js';
import type { Method } from '../../link/method.js';
import { openTestStream } from '../../streams/open.js';
import { between, monotonicNow, plus, wallNow, type Monotonic } from '../../units/time.js';
import { earlier } from '../deadline.js';
import { COOKIE_BYTES, packetBitsOf, TrainReceiver, TrainSender, TTL } from './ends.js';
import { LIMITS } from './limits.js';
import { Collect, Collected, Done, packTimes, Ready, Request, Send, Sent } from './messages.js';
import { awaitProof } from './proof.js';

/** Answers requests for trains until the client is done, or has had its packets or its time. */
async function serveTrains(
  call: Call,
  end: TrainSender | TrainReceiver,
  lastWord: Monotonic,
): Promise<void> {
  let total = 0;
  const spend = (count: number): void => {
    total += count;
    if (count >= 1 && count <= LIMITS.trainPackets && total <= LIMITS.packets) return;
    const message = `A train has 1 to ${LIMITS.trainPackets} packets, and a test at most ${LIMITS.packets}.`;
    throw new GaugeError('limit', 'peer', message);
  };
  const left = (): number => Math.max(between(monotonicNow(), lastWord), 0);
  while (left() > 0) {
    if (end instanceof TrainSender) {
      const { name, value } = await call.next([Send, Done], left());
      if (name === Done.name) return;
      spend(value.burst + value.paced);
      const { enteredNs, source } = await end.send(value, call.signal);
      call.send(Sent, { times: packTimes(enteredNs), source });
    } else {
      const { name, value } = await call.next([Collect, Done], left());
      if (name === Done.name) return;
      spend(value.count);
      const { receivedNs, ...rest } = await end.collect(value.count, call.signal);
      call.send(Collected, { times: packTimes(receivedNs), ...rest });
    }
  }
}

export const capacityMethod: Method = {
  name: Request.name,
  async serve(call, peer, context) {
    const { settings } = context;
    const { direction, payloadBytes, dscp, patienceNs } = await call.receive(Request, 0);
    const durationNs = Math.min(LIMITS.duration, settings.maxTestDuration);
    const admission = admitHeavy(peer, context, { durationNs });
    const capBps = admission.maxBitsPerSecond ?? null;
    const deadline = earlier(plus(monotonicNow(), durationNs), admission.deadline);
    const timeLeftNs = Math.max(between(monotonicNow(), deadline), 0);
    const cookie = randomBytes(COOKIE_BYTES);
    const open = (ports = settings.ports): Stream =>
      openTestStream(
        { address: peer.called, ports, timestamps: 'kernel' },
        { origin: wallNow(), dscp, ttl: TTL },
      );

    let stream = open();
    try {
      const port = stream.port();
      const ready = (): void => {
        call.send(Ready, { port, cookie, timeLeftNs, capBps });
      };
      let end: TrainSender | TrainReceiver;
      if (direction === 'to') {
        stream.connect({ address: peer.address, port: 0 });
        end = new TrainReceiver(stream, cookie);
        ready();
      } else {
        // A stream does not tell where a datagram came from, so it lends its port for the proof.
        stream.close();
        const theirPort = await awaitProof(
          call,
          peer,
          { port, cookie, patienceNs, deadline },
          ready,
        );
        stream = open({ first: port, last: port });
        stream.connect({ address: peer.address, port: theirPort });
        const packetBits = packetBitsOf(payloadBytes, peer.address);
        end = new TrainSender(stream, { cookie, payloadBytes, packetBits, capBps, deadline });
      }
      await serveTrains(call, end, plus(deadline, patienceNs));
    } finally {
      stream.close();
    }
  },
};
