import type { Link } from '../../link/link.js';
import { offer, type Channel } from './channel.js';

const BEAT_MS = 1000;
const MOST_READ = 64;

/**
 * A flood can starve the control connection, so each end also takes the other's datagrams as signs
 * of life. Those of the receiver keep the mapping of a NAT too. Returns the way to stop.
 */
export function keepAlive(channel: Channel, link: Link, sends: boolean): () => void {
  const { flow, token } = channel;
  let seen = 0;
  const beat = (): void => {
    const { sender, receiver } = flow.snapshot();
    if (sends) {
      for (let read = 0; read < MOST_READ && flow.readDatagram(); read++) link.heard();
    } else if (receiver) {
      const total = receiver.packets + receiver.warmUpPackets + receiver.strays;
      if (total !== seen) link.heard();
      seen = total;
    }
    // Amid the test packets, it would be one more for the bottleneck to drop.
    if (sends ? sender?.ended : receiver) offer(channel, token);
  };
  const timer = setInterval(() => {
    try {
      beat();
    } catch (error) {
      channel.call.fail(error);
    }
  }, BEAT_MS);
  return () => {
    clearInterval(timer);
  };
}
