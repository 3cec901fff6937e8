import type { UdpFlow } from '../../engine/udp-flow.js';
import { errnoOf, GaugeError } from '../../errors.js';
import { hello } from '../../protocols/iperf3/datagrams.js';
import { formatDuration } from '../../units/duration.js';
import { sleep } from '../../units/sleep.js';
import { monotonicNow, plus } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import type { Iperf3Server, Turn } from './server.js';

const HELLO_PAUSE_NS = 250e6;

export function sayHello(flow: UdpFlow, attempt: number): void {
  try {
    flow.sendDatagram(hello(attempt));
  } catch (error) {
    // One that this host's own firewall refuses is lost like any other.
    if (errnoOf(error) === undefined) throw error;
  }
}

/** The start of the test shows that a hello arrived, so the server's UDP reply may be lost. */
export async function openStream(
  server: Iperf3Server,
  flow: UdpFlow,
  turn: Turn,
  settled: AbortSignal,
): Promise<void> {
  const { patience } = server.approach;
  const deadline = plus(monotonicNow(), patience);
  const pauseNs = Math.min(HELLO_PAUSE_NS + turn.roundTripNs, patience / 3);
  for (let attempt = 0; !settled.aborted; attempt++) {
    if (monotonicNow() >= deadline) {
      throw new GaugeError(
        'udp-blocked',
        'network',
        `The control connection works, but no UDP reached the iperf3 server in ${formatDuration(patience)}. ` +
          `Open UDP port ${server.port} towards ${server.address}.`,
      );
    }
    if (overdue(server.approach.context)) throw deadlinePassed();
    sayHello(flow, attempt);
    await sleep(pauseNs, settled);
  }
}
