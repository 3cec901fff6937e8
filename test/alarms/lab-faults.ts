import { HOPS, PAYLOAD } from './lab-site.js';

// Each injects a fault into a LabSite, and gives its repair.

/** Twice the link's rate for 300 ms in every 500, so the queue fills, overflows and drains. */
const crossTraffic = (address) => `
  import { createSocket } from 'node:dgram';
  const socket = createSocket('udp4');
  const payload = Buffer.alloc(${PAYLOAD});
  let lastMs = performance.now();
  setInterval(() => {
    const nowMs = performance.now();
    const due = nowMs % 500 < 300 ? Math.min(60, nowMs - lastMs) : 0;
    for (let sent = 0; sent < due; sent++) socket.send(payload, 9, '${address}');
    lastMs = nowMs;
  }, 10);
  console.log('sending');`;

/** 30 kB at 4 Mbit/s. */
export const FULL_QUEUE_NS = 61e6;

export async function overload({ hosts: { noc, west, east } }) {
  const unsink = await east.filter('udp dport 9 drop');
  const queue = await west.tbf({ device: 'eth-east', rate: '4mbit', burst: '2kb', limit: '30kb' });
  const load = noc.spawnNode(crossTraffic(HOPS.east));
  await load.waitFor(/sending/);
  return async () => {
    await load.kill();
    await Promise.all([queue.remove(), unsink()]);
  };
}

export const LOSS_RATIO = 0.25;

/** TCP is spared: its retransmissions would make the set-up of a 1 s report late now and then. */
export function lose({ hosts: { east } }) {
  const share = `numgen random mod 100 < ${100 * LOSS_RATIO}`;
  return east.filter(`iifname "eth-west" meta l4proto udp ${share} drop`, 'prerouting');
}

export async function reroute({ hosts: { west } }) {
  const via = (hop) => west.ip(...[2, 3].map((i) => `route replace 10.77.${i}.0/24 via ${hop}`));
  await via(HOPS.detour);
  return () => via(HOPS.east);
}

/** As in a power cut: not even the kernel answers, or closes a connection. */
export async function powerOff(site) {
  const { lon } = site.hosts;
  const undoings = await Promise.all(['input', 'output'].map((hook) => lon.filter('drop', hook)));
  await site.agents.lon.kill('SIGKILL');
  return async () => {
    await Promise.all(undoings.map((undo) => undo()));
    await site.startAgent('lon');
  };
}
