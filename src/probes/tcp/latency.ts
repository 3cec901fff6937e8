import type { SocketAddress } from '../../engine/stream.js';
import { GaugeError, interrupted } from '../../errors.js';
import { firstCopyDelays } from '../../metrics/delay.js';
import { distribution } from '../../metrics/distribution.js';
import type { PacketTrace } from '../../metrics/trace.js';
import { resolveOptions } from '../../options/table.js';
import type { ResultRecord } from '../../record/record.js';
import { formatTarget } from '../../units/address.js';
import { sleep } from '../../units/sleep.js';
import { milliseconds, type Monotonic } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { rttOptions } from '../rtt/index.js';
import { runRoundTrips } from '../rtt/run.js';
import type { TcpMeasurement, TcpValues } from './protocol.js';

type Latency = NonNullable<TcpMeasurement['latency']>;

const GAP = milliseconds(20);
const IDLE_PACKETS = 25;
const MOST_PACKETS = 100_000;
/** Left free at the end of the load, so that no probe of it meets an idle path. */
const MARGIN = milliseconds(200);

/** Round trips by TWAMP Light to the reflector that the server opened for this test. */
export class LatencyProbe {
  constructor(
    private readonly reflector: SocketAddress,
    private readonly source: string,
    private readonly values: TcpValues,
    private readonly deadline: Monotonic | undefined,
  ) {}

  async #measure(
    count: number,
    gapNs: number,
    signal?: AbortSignal,
  ): Promise<ResultRecord | undefined> {
    const { dscp, ports, interface: device } = this.values;
    const options = resolveOptions(rttOptions, {
      protocol: 'twamp-light',
      schedule: 'periodic',
      pacing: 'relaxed',
      count,
      interval: `${Math.floor(gapNs)}ns`,
      timeout: '3s',
      source: this.source,
    });
    const host = formatTarget(this.reflector.address, this.reflector.port);
    const values = {
      ...options,
      dscp,
      ports,
      interface: device,
      deadline: this.deadline,
      endsWhenAnswered: true,
    };
    let roundTripNs: ResultRecord['roundTripNs'] = null;
    // The kernel stamps a packet as it leaves this host's own queue, which the load may be filling.
    const onPackets = (_: ResultRecord, trace: PacketTrace): void => {
      roundTripNs = distribution(firstCopyDelays({ ...trace, sentNs: trace.calledNs }));
    };
    for await (const record of runRoundTrips(host, values, { signal, onPackets })) {
      return { ...record, roundTripNs: record.roundTripNs && roundTripNs };
    }
    return undefined;
  }

  /** Throws if nothing comes back, since there would be nothing to compare with. */
  async idle(serverPorts: string, signal?: AbortSignal): Promise<Latency['idle']> {
    const record = await this.#measure(IDLE_PACKETS, GAP, signal);
    if (signal?.aborted) throw interrupted();
    if (overdue({ deadline: this.deadline })) throw deadlinePassed();
    if (record?.roundTripNs) return phaseOf(record);
    const { error } = record ?? {};
    if (error?.owner === 'local') throw new GaugeError(error.code, error.owner, error.message);
    throw new GaugeError(
      'udp-blocked',
      'network',
      `The control connection works, but the probes of --latency to UDP port ${this.reflector.port} ` +
        `get no reply. Open UDP ${serverPorts} towards the server.`,
    );
  }

  /** Call it as the load starts. */
  async loaded(signal: AbortSignal): Promise<Latency['loaded']> {
    await sleep(this.values.omit, signal);
    if (signal.aborted) return phaseOf(undefined);
    const span = this.values.duration - MARGIN;
    const gap = Math.max(GAP, span / MOST_PACKETS);
    return phaseOf(await this.#measure(Math.floor(span / gap), gap, signal));
  }
}

function phaseOf(record: ResultRecord | undefined): Latency['idle'] {
  const { sent = 0, lost = 0 } = record?.packets ?? {};
  return { sent, lost, roundTripNs: record?.roundTripNs ?? null };
}

export function compareLatency(idle: Latency['idle'], loaded: Latency['loaded']): Latency {
  const increaseNs =
    idle.roundTripNs && loaded.roundTripNs && loaded.roundTripNs.median - idle.roundTripNs.median;
  return { idle, loaded, increaseNs };
}
