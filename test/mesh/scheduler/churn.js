// Adds and removes the tasks of the mesh file in argv 20 times, and prints what is left of them.
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execute } from '../../../dist/mesh/execute.js';
import { assignmentsOf, loadMesh } from '../../../dist/mesh/mesh.js';
import { Scheduler } from '../../../dist/mesh/scheduler/scheduler.js';

const mesh = await loadMesh(process.argv[2]);
const scheduler = new Scheduler({ execute, emit() {} });
const holdings = () => ['fd', 'task'].map((kind) => readdirSync(`/proc/self/${kind}`).length);
const udpSockets = () => readFileSync('/proc/net/udp', 'utf8').trim().split('\n').length - 1;
const sent = () =>
  Number(/^Udp: \d+ \d+ \d+ (\d+)/m.exec(readFileSync('/proc/net/snmp', 'utf8'))[1]);

async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    if (tries === 2000) throw new Error(`Never true: ${condition}`);
    await sleep(10);
  }
}

async function cycle(underWay) {
  scheduler.apply(mesh, assignmentsOf(mesh, 'a'));
  await until(underWay);
  scheduler.apply(mesh, []);
  await until(() => udpSockets() === 0);
}

// The first round loads the addon and starts Node's own threads.
await cycle(() => udpSockets() > 0);
await sleep(300);
const before = holdings();
for (let round = 0; round < 19; round++) await cycle(() => udpSockets() > 0);
const unsent = sent();
await cycle(() => sent() > unsent + 5);
const stopped = sent();
await sleep(300);
await until(() => holdings().every((count, index) => count <= before[index]));
console.log(JSON.stringify({ sentAfterwards: sent() - stopped, tasks: scheduler.status().length }));
