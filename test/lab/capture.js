import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const ethernetLinkType = 1;
const udp = 17;

/** Starts tcpdump on a host's device, and resolves once it is listening. */
export async function capture(host, filter = '', { device = host.device } = {}) {
  const file = join(host.directory, `${randomUUID()}.pcap`);
  const tcpdump = host.spawn([
    ...['tcpdump', '-i', device, '-Z', 'root', '--immediate-mode', '-B', '16384', '-s', '9216'],
    ...['--time-stamp-precision=nano', '-Uw', file, '--print', '-lnnq', filter],
  ]);
  await tcpdump.waitFor(/listening on/);
  return {
    soFar: () => readDatagrams(readFileSync(file)),
    /** tcpdump abandons what it has not yet read, so name the count of packets that you expect. */
    async stop({ atLeast = 0 } = {}) {
      await tcpdump.waitFor(({ stdout }) => stdout.split('\n').length > atLeast);
      const { stdout } = await tcpdump.kill('SIGINT');
      return { file, text: stdout, datagrams: readDatagrams(readFileSync(file)) };
    },
  };
}

// A 24-byte file header, then for each packet seconds, nanoseconds, stored and full length.
function readDatagrams(pcap) {
  if (pcap.length < 24) return [];
  const linkHeader = pcap.readUInt32LE(20) === ethernetLinkType ? 14 : 0;
  const datagrams = [];
  for (let at = 24; at + 16 <= pcap.length;) {
    const timeNs = BigInt(pcap.readUInt32LE(at)) * 10n ** 9n + BigInt(pcap.readUInt32LE(at + 4));
    const end = at + 16 + pcap.readUInt32LE(at + 8);
    if (end > pcap.length) break;
    const datagram = readDatagram(pcap.subarray(at + 16 + linkHeader, end));
    if (datagram) datagrams.push({ timeNs, ...datagram });
    at = end;
  }
  return datagrams;
}

function readDatagram(ip) {
  const family = ip[0] >> 4;
  const v4 = family === 4 && ip[9] === udp && (ip.readUInt16BE(6) & 0x1fff) === 0;
  if (!v4 && !(family === 6 && ip[6] === udp)) return null;
  const trafficClass = v4 ? ip[1] : (ip.readUInt16BE(0) >> 4) & 0xff;
  const body = ip.subarray(v4 ? (ip[0] & 15) * 4 : 40);
  return {
    family,
    ttl: ip[v4 ? 8 : 7],
    dscp: trafficClass >> 2,
    ecn: trafficClass & 3,
    sourcePort: body.readUInt16BE(0),
    destinationPort: body.readUInt16BE(2),
    payload: body.subarray(8, body.readUInt16BE(4)),
  };
}
