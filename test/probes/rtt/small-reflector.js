/**
 * A STAMP reflector written from RFC 8762 alone. It copies TLVs without reading them. It runs in a
 * process of its own, as source text, and so imports what it needs itself.
 */
async function reflect(how) {
  const { createSocket } = await import('node:dgram');
  const { createHmac, randomBytes } = await import('node:crypto');
  const { port = 862, holdMs = 0, ptp, aheadSeconds = 0, stamps, restartAt, cutAt, key } = how;
  const at = key
    ? { sent: 16, error: 24, received: 32, sender: 48, echo: 64, ttl: 80, end: 112 }
    : { sent: 4, error: 12, received: 16, sender: 24, echo: 28, ttl: 40, end: 44 };
  const hmac = (packet) =>
    createHmac('sha256', key).update(packet.subarray(0, 96)).digest().subarray(0, 16);
  const now = () => {
    if (stamps === 'random') return randomBytes(8);
    const stamp = Buffer.alloc(8);
    if (stamps === 'blank') return stamp;
    const ms = performance.timeOrigin + performance.now();
    const seconds = Math.floor(ms / 1000) + aheadSeconds + (ptp ? 37 : 2_208_988_800);
    stamp.writeUInt32BE(seconds >>> 0);
    stamp.writeUInt32BE(Math.floor(((ms % 1000) / 1000) * (ptp ? 1e9 : 2 ** 32)), 4);
    return stamp;
  };
  const counts = new Map();
  const socket = createSocket('udp4').on('message', (request, from) => {
    const reply = Buffer.alloc(Math.max(at.end, request.length));
    now().copy(reply, at.received);
    if (key && !hmac(request).equals(request.subarray(96, 112))) return;
    const sequence = request.readUInt32BE(0);
    const count = sequence === restartAt ? 0 : (counts.get(from.port) ?? 0);
    counts.set(from.port, count + 1);
    reply.writeUInt32BE(how.stateless ? sequence : count);
    reply.writeUInt16BE(ptp ? 0x4001 : 0x0001, at.error);
    reply.writeUInt32BE(sequence, at.sender);
    request.copy(reply, at.echo, at.sent, at.sent + 10);
    reply[at.ttl] = 252;
    if (request.length > at.end) request.copy(reply, at.end, at.end);
    const answer = () => {
      now().copy(reply, at.sent);
      if (key) hmac(reply).copy(reply, 96);
      socket.send(reply.subarray(0, cutAt), from.port, from.address);
    };
    if (holdMs) setTimeout(answer, holdMs);
    else answer();
  });
  socket.bind(port, () => console.log('ready'));
}

export async function startSmallReflector(host, how = {}) {
  // The test runner rewrites dynamic imports.
  const source = String(reflect).replace(/__vi\w+_import__/g, 'import');
  const reflector = host.spawnNode(`await (${source})(${JSON.stringify(how)});`);
  await reflector.waitFor(/ready/);
  return reflector;
}
