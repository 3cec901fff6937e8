import { resolve } from 'node:path';
import { FollowUpRunner } from '../../alarms/actions/follow-up/runner.js';
import { Alarms } from '../../alarms/driver/alarms.js';
import { dataFolder } from '../../archive/data-folder.js';
import type { TakeOrder } from '../../archive/delivery/courier.js';
import { Recorder } from '../../archive/delivery/recorder.js';
import { messageOf } from '../../errors.js';
import { serverLog, type Logger, type Logs } from '../../log/log.js';
import type { PacketTrace } from '../../metrics/trace.js';
import { Exporter } from '../../outputs/prometheus/exporter.js';
import type { ResultRecord } from '../../record/record.js';
import { serveRingCommands } from '../../ring/exec/serve.js';
import { addRingGauges } from '../../ring/gauges.js';
import { Rings } from '../../ring/rings.js';
import { Members } from '../../server/members.js';
import type { ServeSettings } from '../../server/options.js';
import { startServer } from '../../server/server.js';
import { serveStatus } from '../../status/socket.js';
import type { Status } from '../../status/status.js';
import { formatTarget } from '../../units/address.js';
import { sleep, within } from '../../units/sleep.js';
import { milliseconds, seconds } from '../../units/time.js';
import { accessOf } from '../../web/options.js';
import { startWeb, type Web } from '../../web/server.js';
import { execute } from '../execute.js';
import { loadMesh, type Host, type Mesh } from '../mesh.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { jointLimits } from './demand.js';
import { FileWatch } from './file-watch.js';
import { addGauges, dashboardOf, healthOf } from './health.js';
import { LastAlive } from './last-alive.js';
import { Names } from './names.js';
import type { AgentOptions } from './options.js';
import { Peers } from './peers.js';
import { awaitingRestart, planOf, type Plan } from './plan.js';

/** A slower name joins later. */
const FIRST_LOOK_UP = milliseconds(500);
/** Running tests have this long to fetch what they measured. */
const LAST_RECORDS = seconds(20);

const namesOf = ({ address, heavyAddress }: Host): string[] =>
  heavyAddress === undefined ? [address] : [address, heavyAddress];

const remoteWriteOf = ({ remoteWrite: url }: Mesh) => (url === undefined ? undefined : { url });

/** One host of a mesh: its server, its scheduler and its rings, following the mesh file. */
export class Agent {
  readonly #log: Logger;
  readonly #members = new Members();
  readonly #names: Names;
  readonly #peers: Peers;
  readonly #followUps: FollowUpRunner;
  readonly #exporter: Exporter;
  readonly #scheduler = new Scheduler({ execute, emit: this.#emit.bind(this) });
  /** Undone from the last to the first. */
  readonly #opened: { close(): unknown }[] = [];
  #recorder: Recorder | undefined;
  #web: Web | undefined;
  #alarms: Alarms | undefined;
  #rings: Rings | undefined;
  #lastAlive: LastAlive | undefined;
  #plan: Plan;
  #phase: 'starting' | 'running' | 'stopping' = 'starting';
  #refusal: string | undefined;
  #reloading: Promise<void> = Promise.resolve();

  /** Starts everything or nothing. */
  static async start(
    file: string,
    name: string,
    options: AgentOptions,
    logs: Logs,
  ): Promise<Agent> {
    const [path, watch] = [resolve(file), new FileWatch()];
    const read = async (): Promise<Plan> => {
      await watch.note(path);
      const mesh = await loadMesh(path);
      const keyFile = options.key ?? mesh.keyFile;
      if (keyFile !== undefined) await watch.note(keyFile);
      const plan = planOf(mesh, name, options);
      watch.keepOnly([path, keyFile]);
      return plan;
    };
    const agent = new Agent(await read(), read, logs);
    try {
      await agent.#open(options);
    } catch (error) {
      await agent.close();
      throw error;
    }
    watch.start(() => void agent.reload());
    agent.#opened.push(watch);
    return agent;
  }

  private constructor(
    private readonly first: Plan,
    private readonly read: () => Promise<Plan>,
    private readonly logs: Logs,
  ) {
    const { mesh, host } = (this.#plan = first);
    logs.setLevels(mesh.log);
    this.#log = logs.of('agent');
    this.#names = new Names(logs.of('names'), this.#apply.bind(this));
    this.#peers = new Peers(logs.of('scheduler'));
    this.#followUps = new FollowUpRunner(host.name, this.#scheduler, logs.of('scheduler'));
    this.#exporter = new Exporter({
      remoteWrite: remoteWriteOf(mesh),
      log: logs.of('export'),
      instance: host.name,
    });
    this.#opened.push(this.#exporter, this.#names);
  }

  /** Never rejects: a file that cannot be followed is logged, and the old one stays. */
  reload(): Promise<void> {
    return (this.#reloading = this.#reloading.then(() => this.#reload()));
  }

  status(): Status {
    const { mesh, host, problems } = this.#plan;
    const delivery = this.#recorder?.status();
    const { rings = [], problems: ofRings = [] } = this.#rings?.status() ?? {};
    const { alarms, problems: ofAlarms = [] } = this.#alarms?.status() ?? {};
    return {
      name: host.name,
      mesh: mesh.path,
      problems: [
        ...(this.#refusal === undefined ? [] : [this.#refusal]),
        ...this.#restartAdvice(),
        ...problems,
        ...ofRings,
        ...ofAlarms,
        ...(delivery?.problems ?? []),
      ],
      tasks: this.#scheduler.status(),
      ...(rings.length > 0 && { rings }),
      ...(alarms && { alarms }),
      peers: this.#peers.status(this.#names),
      delivery: delivery && mesh.collectors.length > 0 ? delivery : null,
    };
  }

  /** Resolves to whether all went well and every record is stored. */
  async close(): Promise<boolean> {
    this.#phase = 'stopping';
    const errors: unknown[] = [];
    const failed = (err: unknown): void => {
      errors.push(err);
      this.#log.error({ err }, `The stop was not clean: ${messageOf(err)}`);
    };
    const late = (): Error => new Error('a test did not end in time.');
    await Promise.all([
      this.#rings && within(this.#rings.close(), LAST_RECORDS, undefined, late).catch(failed),
      within(this.#scheduler.stop(), LAST_RECORDS, undefined, late).catch(failed),
      this.#lastAlive?.stop(),
    ]);
    for (const part of this.#opened.splice(0).reverse()) {
      try {
        await part.close();
      } catch (error) {
        failed(error);
      }
    }
    return errors.length === 0 && !this.#recorder?.status().held;
  }

  async #open(options: AgentOptions): Promise<void> {
    const { mesh, host, settings, webPort } = this.#plan;
    const data = dataFolder(options.data);
    const status = this.status.bind(this);
    this.#opened.unshift(await serveStatus(data, 'agent', status));
    this.#rings = new Rings({
      self: host.name,
      dataDir: data,
      log: this.logs.of('ring'),
      members: this.#members,
      jobsOf: (ring) => this.#scheduler.jobsOf(ring),
      execute,
      emit: this.#emit.bind(this),
    });
    this.#opened.push(await serveRingCommands(data, this.#rings));
    await this.#followNames();

    this.#apply();
    const log = this.logs.of('server');
    const server = await startServer(
      { ...settings, key: undefined },
      serverLog(log),
      this.#members,
    );
    this.#opened.push(server);
    for (const { service, address, port, transport } of server.listeners) {
      log.info(`${service} listening on ${formatTarget(address, port)} (${transport})`);
    }
    addGauges(this.#exporter, status);
    addRingGauges(this.#exporter, () => this.#rings?.status().rings ?? []);
    if (options.web) {
      const health = () => healthOf(status());
      const exporter = this.#exporter;
      const dashboard = dashboardOf(host.name, () => [this.#plan.mesh, this.#recorder]);
      const where = { ...accessOf(options), port: webPort };
      this.#opened.push((this.#web = await startWeb({ ...where, exporter, health, dashboard })));
      this.logs.of('web').info(`The dashboard, /metrics and /healthz are at ${this.#web.url}`);
    }
    const delivery = this.logs.of('delivery');
    const takeOrder: TakeOrder = (order) =>
      this.#phase === 'running'
        ? this.#followUps.take(order)
        : { id: order.id, verdict: 'later', reason: `It is ${this.#phase}.` };
    this.#recorder = await Recorder.open({ mesh, host: host.name, data, log: delivery, takeOrder });
    this.#opened.push(this.#recorder);
    const post = {
      archive: this.#recorder.archive,
      followUp: this.#followUps.ask,
      self: host.name,
    };
    this.#opened.push((this.#alarms = new Alarms({ ...post, log: this.logs.of('alarms') })));
    this.#alarms.addGauges(this.#exporter);
    await this.#alarms.follow(mesh);
    this.#lastAlive = new LastAlive(data, this.#log);
    const downtime = await this.#lastAlive.read();

    this.#phase = 'running';
    this.#apply();
    if (downtime) this.#scheduler.recordDowntime(downtime);
    // The old note stays until the records that it gave are safe.
    await this.#recorder.store();
    await this.#lastAlive.keep(this.#scheduler.marks());
    this.#warn([]);
  }

  async #reload(): Promise<void> {
    const before = this.#plan;
    let plan: Plan;
    try {
      plan = await this.read();
      if (this.#phase !== 'running') return;
      this.#exporter.update(remoteWriteOf(plan.mesh));
    } catch (error) {
      this.#refusal = `The new mesh file is refused, and the old one stays. ${messageOf(error)}`;
      this.#log.error(this.#refusal);
      return;
    }
    this.#refusal = undefined;
    this.#plan = plan;
    this.logs.setLevels(plan.mesh.log);
    this.#recorder?.update(plan.mesh);
    void this.#alarms?.follow(plan.mesh);
    void this.#followNames();
    this.#apply();
    void this.#lastAlive?.keep(this.#scheduler.marks());
    this.#warn(before.warnings);

    const old = new Set(before.assignments.map(({ key }) => key));
    const kept = plan.assignments.filter(({ key }) => old.has(key)).length;
    const counts = { kept, started: plan.assignments.length - kept, ended: old.size - kept };
    this.#log.info(counts, `Reloaded ${plan.mesh.path}`);
  }

  #followNames(): Promise<unknown> {
    const names = new Set([...this.#plan.mesh.hosts.values()].flatMap(namesOf));
    return Promise.race([this.#names.follow(names), sleep(FIRST_LOOK_UP)]);
  }

  /** Brings server, scheduler and rings into line with the plan and the present addresses. */
  #apply(): void {
    if (this.#phase === 'stopping') return;
    const { mesh, host: self, settings, limits, key, assignments } = this.#plan;
    const members = new Map<string, ServeSettings>();
    for (const host of mesh.hosts.values()) {
      const own = limits.get(host.name) ?? settings;
      const addresses = namesOf(host).flatMap((name) => this.#names.addressesOf(name));
      for (const address of new Set(addresses.map((each) => each.replace(/%.*/, '')))) {
        const other = members.get(address);
        members.set(address, other ? jointLimits(other, own) : own);
      }
    }
    this.#members.set({ settings, members, key });
    if (this.#phase === 'starting') return;

    this.#peers.follow(assignments);
    // A continuous test would keep to an old address for as long as something answers there.
    const placed = assignments.map((assignment) => {
      const { task, to } = assignment;
      const moves = to && task.when.kind === 'continuous' ? this.#names.movesOf(to.address) : 0;
      return moves > 0 ? { ...assignment, key: `${assignment.key}/${moves}` } : assignment;
    });
    this.#scheduler.apply(mesh, placed);
    this.#rings?.update(mesh, self, key);
  }

  #emit(record: ResultRecord, trace?: PacketTrace): void {
    this.#recorder?.add(record, trace);
    const { id, task, status, source, destination } = record;
    try {
      const about = { id, task, status, source: source.name, destination: destination.name };
      this.logs.of('scheduler').debug(about, 'A record was made.');
      this.#peers.observe(record);
      this.#alarms?.observe(record);
      this.#web?.observe(record);
      this.#exporter.observe(record);
    } catch (err) {
      this.#log.error({ err, id }, 'A record is stored, but left out of the metrics.');
    }
  }

  #restartAdvice(): string[] {
    const names = awaitingRestart(this.first, this.#plan).join(', ');
    return names ? [`Restart the agent for the change of ${names} to take effect.`] : [];
  }

  #warn(known: readonly string[]): void {
    const { warnings, problems } = this.#plan;
    const fresh = warnings.filter((warning) => !known.includes(warning));
    for (const text of [...fresh, ...problems, ...this.#restartAdvice()]) this.#log.warn(text);
  }
}
