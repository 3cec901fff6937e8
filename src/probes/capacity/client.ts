import type { Stream } from '../../engine/stream.js';
import { GaugeError, interrupted } from '../../errors.js';
import type { Link } from '../../link/link.js';
import { openTestStream } from '../../streams/open.js';
import { onAbort } from '../../units/sleep.js';
import { monotonicNow, plus, wallNow, type Monotonic } from '../../units/time.js';
import { deadlinePassed, earlier } from '../deadline.js';
import { packetBitsOf, TrainReceiver, TrainSender, TTL } from './ends.js';
import type { CapacityValues } from './index.js';
import { LIMITS } from './limits.js';
import type { TrainPath } from './measure.js';
import {
  Collect,
  Collected,
  Done,
  Proof,
  Ready,
  Request,
  Send,
  Sent,
  unpackTimes,
} from './messages.js';
import { fetchToken, PROOF_TIME } from './proof.js';

export interface Leg {
  link: Link;
  direction: 'to' | 'from';
  values: CapacityValues;
  deadline: Monotonic | undefined;
  signal: AbortSignal | undefined;
}

/** Sets up one direction with the server, for as long as `use` runs. */
export async function withTrainPath<Result>(
  { link, direction, values, signal, ...leg }: Leg,
  use: (path: TrainPath) => Promise<Result>,
): Promise<Result> {
  const { payload: payloadBytes, dscp, controlTimeout: patienceNs } = values;
  const call = link.call(Request, { direction, payloadBytes, dscp, patienceNs });
  const release = onAbort(signal, () => {
    call.fail(interrupted());
  });
  let opened: Stream | undefined;
  try {
    const { port, cookie, timeLeftNs, capBps } = await call.receive(Ready, patienceNs);
    const deadline = earlier(plus(monotonicNow(), timeLeftNs), leg.deadline);
    const stream = (opened = openTestStream(
      { ...values, address: link.localAddress, timestamps: 'kernel' },
      { origin: wallNow(), dscp, ttl: TTL },
    ));
    stream.connect({ address: link.remoteAddress, port });
    const blocked = (): GaugeError => {
      const message =
        `The peer link works, but UDP between port ${stream.port()} of ${link.localAddress} and port ${port} of ${link.remoteAddress} does not get through. ` +
        `Open the test ports (--ports, here ${values.ports.first}-${values.ports.last}) at both ends, or try a smaller --payload.`;
      return new GaugeError('udp-blocked', 'network', message);
    };
    const packetBits = packetBitsOf(payloadBytes, link.remoteAddress);
    const trainPatienceNs = patienceNs + 2 * LIMITS.trainLength;

    let carry: TrainPath['carry'];
    if (direction === 'to') {
      const sender = new TrainSender(stream, {
        cookie,
        payloadBytes,
        packetBits,
        capBps,
        deadline,
      });
      carry = async (shape) => {
        const sent = await sender.send(shape, signal);
        const count = sent.enteredNs.length;
        call.send(Collect, { count });
        const { times, ...rest } = await call.receive(Collected, trainPatienceNs);
        return { sent, collected: { receivedNs: unpackTimes(times, count), ...rest } };
      };
    } else {
      const receiver = new TrainReceiver(stream, cookie);
      const giveUp = earlier(plus(monotonicNow(), PROOF_TIME), deadline);
      const token = await fetchToken(stream, cookie, giveUp, signal);
      if (!token) throw giveUp === deadline ? deadlinePassed() : blocked();
      call.send(Proof, { token });
      carry = async (shape) => {
        const count = shape.burst + shape.paced;
        call.send(Send, shape);
        const { times, source } = await call.receive(Sent, trainPatienceNs);
        const sent = { enteredNs: unpackTimes(times, count), source };
        return { sent, collected: await receiver.collect(count, signal) };
      };
    }
    return await use({ packetBits, capBps, deadline, carry, blocked });
  } finally {
    release();
    opened?.close();
    call.send(Done, {});
    call.end();
  }
}
