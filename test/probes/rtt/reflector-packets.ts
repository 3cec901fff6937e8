import { createHmac } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { resolveOptions } from '../../../src/options/table.js';
import { stampService } from '../../../src/probes/rtt/stamp-service.js';
import { serveOptions } from '../../../src/server/options.js';
import { startServices } from '../../../src/server/server.js';

// The offsets here are read off the figures of RFC 8762 and RFC 8972, not taken from src/.

const NTP_1970 = 2_208_988_800;

export const ntpMs = (bytes, at) =>
  (bytes.readUInt32BE(at) - NTP_1970 + bytes.readUInt32BE(at + 4) / 2 ** 32) * 1000;

export function tlv(type, value, { flags = 0x80, length = value.length } = {}) {
  return Buffer.from([flags, type, length >> 8, length & 0xff, ...value]);
}

export const zeros = (count) => Buffer.alloc(count);

export function hmac(key, ...parts) {
  return createHmac('sha256', key).update(Buffer.concat(parts)).digest().subarray(0, 16);
}

/** A sender's packet: authenticated if there is a `key`, and cut or zero-padded to `bytes`. */
export function request({ sequence = 0, ssid = 0, error = 1, tlvs = [], key, bytes } = {}) {
  const base = zeros(key ? 112 : 44);
  const stampAt = key ? 16 : 4;
  base.writeUInt32BE(sequence);
  base.writeBigUInt64BE((BigInt(Date.now()) << 32n) / 1000n + (BigInt(NTP_1970) << 32n), stampAt);
  base.writeUInt16BE(error, stampAt + 8);
  base.writeUInt16BE(ssid, stampAt + 10);
  if (key) hmac(key, base.subarray(0, 96)).copy(base, 96);
  return Buffer.concat([base, ...tlvs], bytes);
}

/** A socket on loopback that talks to a reflector's port, and closes with the test. */
export async function senderTo(port, { onTestFinished }, address = '127.0.0.1') {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 }).bind(0, address);
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  const messages = on(socket, 'message');
  const replies = [];
  socket.on('message', (reply) => replies.push(reply));
  const send = (packet) => new Promise((sent) => socket.send(packet, port, '127.0.0.1', sent));
  /** Sends the packets and gives the next reply. */
  const ask = async (...packets) => {
    for (const packet of packets) await send(packet);
    return (await messages.next()).value[0];
  };
  return { socket, replies, send, ask };
}

/** The STAMP service on loopback, and a first sender. */
export async function startStamp(context, options = {}) {
  const lines = [];
  const settings = resolveOptions(serveOptions, { bind: '127.0.0.1', stampPort: 0, ...options });
  const server = await startServices([stampService], settings, (_level, line) => lines.push(line));
  context.onTestFinished(() => server.close());
  const [{ port }] = server.listeners;
  return { ...(await senderTo(port, context)), port, log: () => lines.join('\n') };
}
