import { AlarmEngine } from '../../../dist/alarms/engine/engine.js';
import { observationOf } from '../../../dist/alarms/engine/observation.js';
import { parseMesh } from '../../../dist/mesh/mesh.js';

export const title = "the alarm engine's CPU time for 3,540 paths with a report a minute";

const HOSTS = Array.from({ length: 60 }, (_, index) => `h${index}`);
const MINUTES = 60;
const STEPS_A_MINUTE = 30;

const MESH = `
hosts: { ${HOSTS.map((name, index) => `${name}: 10.0.0.${index + 1}`).join(', ')} }
tasks: { owd: { test: delay } }
alarms:
  loss: { figure: loss, above: 2%, window: 5m, for: 12m }
  queue: { figure: queueing, above: 10ms, window: 5m, for: 8m }
  step: { on: change, figure: delay }
`;

function recordOf(source, destination, endMs, lost) {
  return {
    test: 'delay',
    task: 'owd',
    status: 'ok',
    source: { name: source },
    destination: { name: destination },
    start: new Date(endMs - 60_000).toISOString(),
    end: new Date(endMs).toISOString(),
    parameters: { reportNs: 60e9 },
    packets: { sent: 600, received: 600 - lost, lost },
    delayNs: { median: 5e6 + (endMs % 977) },
    queueingNs: { p95: 1e5 },
  };
}

function costOf(mesh, lost) {
  const engine = new AlarmEngine(mesh, 0);
  let [microseconds, notices] = [0, 0];
  for (let step = 1; step <= MINUTES * STEPS_A_MINUTE; step++) {
    const nowMs = (step * 60_000) / STEPS_A_MINUTE;
    const records = HOSTS.filter((_, index) => (index + step) % STEPS_A_MINUTE === 0).flatMap(
      (from) => HOSTS.filter((to) => to !== from).map((to) => recordOf(from, to, nowMs, lost)),
    );
    const before = process.cpuUsage();
    for (const host of HOSTS) engine.called(host, false, nowMs);
    for (const record of records) engine.observe(observationOf(record, mesh.alarms), nowMs);
    notices += engine.step(nowMs).notices.length;
    const { user, system } = process.cpuUsage(before);
    microseconds += user + system;
  }
  if (notices !== Math.sign(lost)) throw new Error(`There were ${notices} notices.`);
  return microseconds / 1e3 / MINUTES;
}

export async function run() {
  const mesh = await parseMesh(MESH, 'mesh.yaml');
  return [
    { figure: 'a quiet minute, three rules', unit: 'ms', ours: costOf(mesh, 0) },
    { figure: 'a minute with loss on every path', unit: 'ms', ours: costOf(mesh, 60) },
  ];
}
