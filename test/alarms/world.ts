import { AlarmEngine } from '../../src/alarms/engine/engine.js';
import { observationOf } from '../../src/alarms/engine/observation.js';
import { parseMesh } from '../../src/mesh/mesh.js';

export const START_MS = Date.parse('2026-03-02T00:00:00Z');

const HOSTS = `
hosts: { ams: 10.0.0.1, fra: 10.0.0.2, lon: 10.0.0.3, edge: { address: 10.0.0.9, agent: false } }
tasks:
  owd: { test: delay, to: all, report: 1s }
  route: { test: trace, every: 1s }
`;

export const meshOf = (text, hosts = HOSTS) => parseMesh(`${hosts}${text}`, '/mesh.yaml');

/** A report of a continuous delay test. `hops` makes it a trace, and `fails` a failed test. */
export function recordOf(source, destination, endMs, figures = {}) {
  const { lengthMs = 1000, sent = 100, lost = 0, droppedByHost = 0, ...rest } = figures;
  const { queueNs = 1e4, delayNs = 5e6, hops, reached = true, fails, ...fields } = rest;
  const spread = (min, p95) => ({ min, median: min, p95, p99: p95, max: p95 });
  const head = {
    format: 1,
    id: `${source}-${destination}-${endMs}${hops ? '-trace' : ''}`,
    test: hops ? 'trace' : 'delay',
    task: hops ? 'route' : 'owd',
    status: 'ok',
    source: { name: source, address: null },
    destination: { name: destination, address: null },
    start: new Date(endMs - lengthMs).toISOString(),
    end: new Date(endMs).toISOString(),
    parameters: {},
  };
  if (fails) return { ...head, status: 'failed', error: { message: 'No.', ...fails } };
  if (hops) return { ...head, hops: hops.map((address) => ({ address })), route: { reached } };
  const received = sent - lost;
  return {
    ...head,
    parameters: { reportNs: lengthMs * 1e6 },
    packets: { scheduled: sent, sent, received, lost, duplicates: 0, reordered: 0, droppedByHost },
    delayNs: received > 0 ? spread(delayNs, delayNs + queueNs) : null,
    queueingNs: received > 0 ? spread(0, queueNs) : null,
    ...fields,
  };
}

/** An engine whose state is stored as JSON, with agents that report once a second. */
export class World {
  nowMs = START_MS;
  notices = [];
  stored = new Map();

  static async of(rules, options = {}) {
    return new World(await meshOf(rules), options);
  }

  constructor(mesh, options) {
    Object.assign(this, { mesh, options });
    this.restart();
  }

  get second() {
    return (this.nowMs - START_MS) / 1000;
  }

  get told() {
    return this.notices.map(({ rule, state, host }) => [rule, state, host].join(' ').trim());
  }

  restart(downSeconds = 0) {
    this.nowMs += 1000 * downSeconds;
    const open = [...this.stored.values()].map((text) => JSON.parse(text));
    this.engine = new AlarmEngine(this.mesh, this.nowMs, { open, ...this.options });
  }

  async reload(rules, hosts) {
    this.engine.update((this.mesh = await meshOf(rules, hosts)), this.nowMs);
  }

  deliver(record) {
    this.engine.observe(observationOf(record, this.mesh.alarms), this.nowMs);
  }

  step() {
    const { alarms, notices } = this.engine.step(this.nowMs);
    for (const [key, alarm] of alarms) {
      if (alarm) this.stored.set(key, JSON.stringify(alarm));
      else this.stored.delete(key);
    }
    this.notices.push(...notices.map(({ notice }) => notice));
  }

  /** `fault` gives a path's figures, or null for no record. Agents in `absent` do not call. */
  run(seconds, fault = () => ({}), absent = []) {
    const { self } = this.options;
    for (let left = seconds; left > 0; left--) {
      this.nowMs += 990;
      const agents = (self ? [self] : ['ams', 'fra', 'lon']).filter((a) => !absent.includes(a));
      if (!self) for (const agent of agents) this.engine.called(agent, false, this.nowMs);
      this.nowMs += 10;
      for (const from of agents) {
        for (const to of ['ams', 'fra', 'lon', 'edge'].filter((host) => host !== from)) {
          const figures = fault(`${from}>${to}`);
          if (figures !== null) this.deliver(recordOf(from, to, this.nowMs - 100, figures));
        }
      }
      this.step();
    }
    return this;
  }
}
