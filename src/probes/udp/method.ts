import { randomBytes } from 'node:crypto';
import { errnoOf } from '../../errors.js';
import type { Method } from '../../link/method.js';
import { monotonicNow, plus } from '../../units/time.js';
import { earlier } from '../deadline.js';
import { admitHeavy } from '../heavy.js';
import { openFlow, type Channel } from './channel.js';
import { findMtu, witnessMtu } from './fit.js';
import { awaitGreeting } from './handshake.js';
import { keepAlive } from './keep-alive.js';
import { Counted, Offer, Open, Ready, SECRET_BYTES, Step, Stop } from './messages.js';
import { askedBps, lengthNs } from './plan.js';
import { listen, receiveFlow, sendFlow } from './sides.js';

/** A burst leaves at line rate, so one may hold no more than a tenth of a second of the cap. */
function peakBps(step: Parameters<typeof askedBps>[0]): number {
  const burstBps = step.burst > 1 ? step.burst * step.payloadBytes * 80 : 0;
  return Math.max(askedBps(step), burstBps);
}

export const udpMethod: Method = {
  name: Open.name,
  async serve(call, peer, context) {
    const { ports, controlTimeout: patienceNs, maxTestDuration } = context.settings;
    const { direction, dscp } = await call.receive(Open, patienceNs);
    const { deadline, maxBitsPerSecond } = admitHeavy(peer, context, { durationNs: 0 });
    const sends = direction === 'from';
    const flow = openFlow(ports, peer.called, dscp);
    let stopBeats;
    try {
      const token = randomBytes(SECRET_BYTES);
      const channel: Channel = { call, flow, token, patienceNs, deadline };
      const range = { firstPort: ports.first, lastPort: ports.last };
      call.send(Offer, { port: flow.port(), token, ...range, maxBitsPerSecond });
      const client = await awaitGreeting(channel, peer.address, sends);
      await (sends ? findMtu(channel, { ...client, source: peer.called }) : witnessMtu(channel));
      stopBeats = keepAlive(channel, peer.link, sends);

      for (;;) {
        const { name, value: step } = await call.next([Step, Stop], patienceNs);
        // It crossed the end of its flow.
        if (name === Stop.name) continue;
        const durationNs = lengthNs(step) ?? step.omitNs;
        admitHeavy(peer, context, { bitsPerSecond: peakBps(step), durationNs });
        // For a flow whose length is not known, or that falls behind. The second is for its start.
        const capped = plus(monotonicNow(), maxTestDuration + 1e9);
        const latest = earlier(capped, deadline);
        if (!sends) listen(channel, step);
        call.send(Ready, {});
        if (sends) await sendFlow({ ...channel, deadline: latest }, step);
        else
          call.send(Counted, (await receiveFlow(channel, step, plus(latest, patienceNs))).counted);
      }
    } catch (error) {
      if (errnoOf(error) !== 'closed') throw error;
    } finally {
      stopBeats?.();
      flow.close();
    }
  },
};
