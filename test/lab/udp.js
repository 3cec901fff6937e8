/** Listens on port 9000 of a host. Its `arrivals(count)` waits for numbered packets. */
export async function listen(host) {
  const listener = host.spawnNode(`
    import { createSocket } from 'node:dgram';
    const socket = createSocket({ type: 'udp6', recvBufferSize: 1 << 20 });
    socket.on('message', (data) => console.log(JSON.stringify({ number: parseInt(data) })));
    socket.bind(9000, '::', () => console.error('bound'));`);
  await listener.waitFor(/bound/);
  return {
    async arrivals(count) {
      await listener.waitFor(({ records }) => records.length >= count);
      return listener.records.map(({ number }) => number);
    },
  };
}

/** Sends packets that hold their numbers, back to back, to port 9000. */
export async function send(host, address, count, { first = 0, size = 8 } = {}) {
  const sender = host.spawnNode(`
    import { createSocket } from 'node:dgram';
    const socket = createSocket('${address.includes(':') ? 'udp6' : 'udp4'}');
    for (let i = ${first}; i < ${first + count}; i++) {
      await new Promise((sent) => socket.send(String(i).padEnd(${size}), 9000, '${address}', sent));
    }
    socket.close();`);
  if ((await sender.finish()).code !== 0) throw sender.failure('could not send');
}
