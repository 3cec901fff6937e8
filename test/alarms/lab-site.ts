import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startAgent, startCollector, writeMesh } from '../../scripts/bench/mesh.js';
import { openArchive } from '../../src/archive/archive.js';
import { listenInLab } from './listeners.js';

const PATIENCE_MS = 60_000;

//   ams ─┐                ┌─ fra
//        west ──────── east
//   noc ─┘  └─ detour ─┘  └─ lon
const CABLES = [
  ['ams', 'west'],
  ['noc', 'west'],
  ['fra', 'east'],
  ['lon', 'east'],
  ['west', 'east'],
  ['west', 'detour'],
  ['detour', 'east'],
];

/** Where a packet from the west enters each router. */
export const HOPS = {
  west: '10.77.0.2',
  east: '10.77.4.2',
  detour: '10.77.5.2',
  eastByDetour: '10.77.6.2',
};

/** Of the probes and the cross traffic alike, so that a full queue drops both. */
export const PAYLOAD = 1000;

const probes = { schedule: 'periodic', interval: '25ms', report: '1s', timeout: '1s' };
const trace = { test: 'trace', count: 1, interval: '10ms', timeout: '500ms', mtu: false };

// The collector's host only echoes. That path clears ams's own cable, and needs no fourth agent.
const TASKS = {
  owd: { test: 'delay', ...probes, payload: PAYLOAD, star: 'ams' },
  echo: { test: 'rtt', protocol: 'icmp', ...probes, from: 'ams', to: 'noc' },
  route: { ...trace, every: '2s', from: 'ams', to: ['fra', 'lon', 'noc'] },
  closer: { ...trace, count: 5, 'on-demand': true, from: 'ams' },
};
const PATHS = ['ams>fra', 'ams>lon', 'fra>ams', 'lon>ams'];

/** Three agents and a collector among three routers, with receivers of notices beside the collector. */
export class LabSite {
  agents = {};
  #file;
  #collector;
  #archive;

  /** The rules may notify `mail`, `hook`, `trap` and `trace`. */
  static async start(lab, alarms) {
    const self = new LabSite();
    const { ams, fra, lon, noc } = (self.hosts = await lab.network(CABLES));
    self.listeners = await listenInLab(noc);
    self.#file = await writeMesh(
      { noc },
      {
        hosts: {
          ams: ams.address,
          fra: fra.address,
          lon: lon.address,
          noc: { address: noc.address, agent: false },
        },
        collector: noc.address,
        tasks: TASKS,
        actions: { ...self.listeners.actions, trace: { type: 'test', task: 'closer' } },
        alarms,
      },
    );
    self.#collector = await startCollector(noc, self.#file);
    await Promise.all(['fra', 'lon', 'ams'].map((name) => self.startAgent(name)));
    self.#archive = await openArchive({ data: join(noc.directory, 'data'), create: false });
    return self;
  }

  async startAgent(name) {
    this.agents[name] = await startAgent(this.hosts[name], this.#file, name);
  }

  /** What has reached the collector. */
  async records(filter) {
    const records = [];
    for await (const record of this.#archive.records(filter)) records.push(record);
    return records;
  }

  /** Waits until each one-way path has so many whole records that began after this call. */
  async measured(count) {
    const since = new Date();
    await this.until(`${count} records of each path`, async () => {
      const records = await this.records({ task: 'owd', since });
      const whole = records.filter(({ status }) => status === 'ok');
      return PATHS.every((path) => whole.filter((each) => pathOf(each) === path).length >= count);
    });
  }

  /** The JSON lines of a command that reads the collector's archive. */
  async read(...args) {
    const { noc } = this.hosts;
    const data = ['--data', join(noc.directory, 'data'), '--json'];
    const { code, stderr, records } = await noc.pathgauge([...args, ...data]);
    if (code !== 0) throw new Error(`pathgauge ${args[0]} gave status ${code}\n${stderr}`);
    return records;
  }

  /** Waits until `find` gives something, and gives that. */
  async until(what, find) {
    for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(200)) {
      const found = await find();
      if (found) return found;
    }
    const daemons = Object.entries({ collector: this.#collector, ...this.agents });
    const logs = daemons.map(([name, { stderr }]) => `${name}:\n${stderr.slice(-2500)}`);
    throw new Error([`Waited in vain for ${what}.`, ...logs].join('\n'));
  }

  async close() {
    await this.#archive.close();
    await this.listeners.close();
  }
}

/** Of a record, or of a path in a finding or a notice. */
export const pathOf = ({ source, destination }) =>
  `${source.name ?? source}>${destination.name ?? destination}`;
