import { readFileSync } from 'node:fs';

const [TCP, UDP, SYN, ACK] = [6, 17, 0x02, 0x10];

function* ipPackets(file) {
  const bytes = readFileSync(file);
  if (![0xa1b2c3d4, 0xa1b23c4d].includes(bytes.readUInt32LE(0)) || bytes.readUInt32LE(20) !== 1) {
    throw new Error(`${file} is not a little-endian capture of Ethernet.`);
  }
  for (let at = 24; at < bytes.length; at += 16 + bytes.readUInt32LE(at + 8)) {
    const frame = bytes.subarray(at + 16, at + 16 + bytes.readUInt32LE(at + 8));
    if (frame.readUInt16BE(12) !== 0x0800) continue;
    const ip = frame.subarray(14, 14 + frame.readUInt16BE(16));
    yield { protocol: ip[9], ttl: ip[8], body: ip.subarray((ip[0] & 15) * 4) };
  }
}

/** Reads an IPv4 capture of one TCP connection: what each end wrote, and the UDP beside it. */
export function readCapture(file) {
  const datagrams = [];
  const ends = new Map();
  for (const { protocol, ttl, body } of ipPackets(file)) {
    if (protocol !== TCP && protocol !== UDP) continue;
    const sourcePort = body.readUInt16BE(0);
    if (protocol === UDP) {
      const destinationPort = body.readUInt16BE(2);
      datagrams.push({ sourcePort, destinationPort, ttl, payload: body.subarray(8) });
    } else if (body[13] & SYN) {
      const name = body[13] & ACK ? 'server' : 'client';
      ends.set(sourcePort, { name, first: body.readUInt32BE(4) + 1, segments: [] });
    } else {
      const { first, segments } = ends.get(sourcePort);
      const data = body.subarray((body[12] >> 4) * 4);
      if (data.length > 0) segments.push({ at: (body.readUInt32BE(4) - first) >>> 0, data });
    }
  }
  const streams = [...ends.values()].map(({ name, segments }) => {
    const stream = Buffer.alloc(Math.max(0, ...segments.map(({ at, data }) => at + data.length)));
    for (const { at, data } of segments) data.copy(stream, at);
    return [name, stream];
  });
  return { ...Object.fromEntries(streams), datagrams };
}
