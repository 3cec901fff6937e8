const UDP_HEADER = 8;
const IP_HEADER = { 4: 20, 6: 40 };
const IPV6_FRAGMENT_HEADER = 8;
/** Preamble 8, header 14, checksum 4 and the gap between frames 12 (IEEE 802.3). */
const ETHERNET_FRAMING = 38;
const ETHERNET_MIN_DATA = 46;

export const ETHERNET_MTU = 1500;

export function largestPayload(mtu: number, family: 4 | 6): number {
  return mtu - IP_HEADER[family] - UDP_HEADER;
}

/** The sizes of the IP packets that carry one datagram (RFC 791, and RFC 8200 section 4.5). */
export function ipPackets(payloadBytes: number, family: 4 | 6, mtu: number): number[] {
  const data = payloadBytes + UDP_HEADER;
  if (payloadBytes <= largestPayload(mtu, family)) return [data + IP_HEADER[family]];
  const header = IP_HEADER[family] + (family === 6 ? IPV6_FRAGMENT_HEADER : 0);
  const piece = Math.floor((mtu - header) / 8) * 8;
  const sizes: number[] = [];
  let left = data;
  for (; left > mtu - header; left -= piece) sizes.push(header + piece);
  return [...sizes, header + left];
}

/** The byte times for which one datagram occupies an untagged Ethernet. */
export function wireBytes(payloadBytes: number, family: 4 | 6, mtu: number): number {
  return ipPackets(payloadBytes, family, mtu).reduce(
    (sum, bytes) => sum + Math.max(bytes, ETHERNET_MIN_DATA) + ETHERNET_FRAMING,
    0,
  );
}
