import type { UdpProtocol } from './protocol.js';

/** What `--protocol` chooses from. An entry loads only when it is used. */
export const udpProtocols = {
  pathgauge: async () => (await import('./client.js')).pathgaugeUdp,
  iperf3: async () => (await import('../iperf3/udp.js')).iperf3Udp,
} satisfies Record<string, () => Promise<UdpProtocol>>;

export const UDP_PROTOCOL_NAMES = Object.keys(udpProtocols) as (keyof typeof udpProtocols)[];
