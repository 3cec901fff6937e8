import { FollowUpDesk } from '../../alarms/actions/follow-up/desk.js';
import { Alarms } from '../../alarms/driver/alarms.js';
import { errnoOf, messageOf, usageError } from '../../errors.js';
import { readKey } from '../../link/key.js';
import type { Link } from '../../link/link.js';
import type { Logger, Logs } from '../../log/log.js';
import { FileWatch } from '../../mesh/agent/file-watch.js';
import { loadMesh, type Mesh } from '../../mesh/mesh.js';
import { Exporter } from '../../outputs/prometheus/exporter.js';
import type { ResultRecord } from '../../record/record.js';
import type { Server } from '../../server/server.js';
import { serveStatus } from '../../status/socket.js';
import { formatTarget } from '../../units/address.js';
import { seconds } from '../../units/time.js';
import { accessOf } from '../../web/options.js';
import { startWeb, type Web } from '../../web/server.js';
import type { DashboardSource } from '../../web/source.js';
import { openArchive, type Archive } from '../archive.js';
import { dataFolder } from '../data-folder.js';
import { Chore } from '../delivery/chore.js';
import { claimFolder } from '../delivery/claim.js';
import { pruning } from '../delivery/pruning.js';
import { Committer } from './committer.js';
import { addGauges } from './gauges.js';
import { keyFileOf, listen } from './listener.js';
import type { Desk } from './method.js';
import type { CollectorSettings } from './options.js';
import { deliveryPortOf, webPortsOf } from './ports.js';
import { Roster } from './roster.js';
import type { TableAgent } from './snmp/agent.js';

const REVIEW_PERIOD = seconds(5);

const agentsOf = ({ hosts }: Mesh): string[] =>
  [...hosts.values()].filter(({ agent }) => agent).map(({ name }) => name);

const remoteWriteOf = ({ remoteWrite }: Mesh) =>
  remoteWrite === undefined ? undefined : { url: remoteWrite };

export type CollectorStatus = ReturnType<Collector['status']>;

interface Parts {
  mesh: Mesh;
  settings: CollectorSettings;
  logs: Logs;
  watch: FileWatch;
  archive: Archive;
  exporter: Exporter;
}

/** The central archive's daemon. */
export class Collector {
  web: Web | undefined;
  snmp: TableAgent | undefined;
  port: number;
  readonly followUps = new FollowUpDesk();
  readonly #parts: Parts;
  readonly #log: Logger;
  readonly #roster: Roster;
  readonly #committer: Committer;
  readonly #alarms: Alarms;
  readonly #reloading = new Chore(() => this.#reload());
  readonly #reviewing = new Chore(() => this.#review());
  readonly #pruning: Chore;
  readonly #stop = new AbortController();
  #mesh: Mesh;
  #listening: { server: Server; key: Buffer } | undefined;
  #statusSocket: { close(): void } | undefined;
  #reloadError: string | undefined;
  #refused = 0;

  static async start(path: string, settings: CollectorSettings, logs: Logs): Promise<Collector> {
    const watch = new FileWatch();
    await watch.note(path);
    const mesh = await loadMesh(path);
    await watch.note(keyFileOf(mesh));
    const key = readKey(keyFileOf(mesh));
    await claimFolder(settings.data, mesh.path);
    logs.setLevels(mesh.log);
    const exporter = new Exporter({ remoteWrite: remoteWriteOf(mesh), log: logs.of('export') });
    const archive = await openArchive({ data: settings.data, db: settings.db });
    const collector = new Collector({ mesh, settings, logs, watch, archive, exporter });
    try {
      await collector.#open(key);
    } catch (error) {
      await collector.close();
      throw error;
    }
    return collector;
  }

  private constructor(parts: Parts) {
    const { mesh, settings, logs, archive, exporter } = (this.#parts = parts);
    this.#mesh = mesh;
    this.port = settings.port ?? deliveryPortOf(mesh);
    this.#log = logs.of('collector');
    this.#roster = new Roster(settings, this.#log);
    this.#roster.expect(agentsOf(mesh));
    const [followUp, shared] = [this.followUps.ask, settings.db !== undefined];
    this.#alarms = new Alarms({ archive, followUp, shared, log: logs.of('alarms') });
    this.#alarms.addGauges(exporter);
    const observe = (record: ResultRecord): void => {
      this.#alarms.observe(record);
      this.web?.observe(record);
      exporter.observe(record);
    };
    this.#committer = new Committer(archive, observe, logs.of('archive'));
    const retention = () => this.#mesh.retention;
    this.#pruning = pruning(archive, retention, logs.of('archive'), this.#stop.signal);
    addGauges(exporter, () => this.status());
  }

  /** Reads the mesh file again. With a mistake in it, the old one stays in force. */
  reload(): Promise<void> {
    return this.#reloading.now();
  }

  status() {
    const peers = this.#roster.states();
    const { counts, last, error } = this.#committer;
    const { transactions, ...records } = counts;
    const { alarms, problems: ofAlarms } = this.#alarms.status();
    const problems = [error, this.#reloadError, ...ofAlarms, ...peers.map((peer) => peer.error)];
    return {
      mesh: this.#mesh.path,
      archive: this.#parts.archive.name,
      problems: problems.filter((each) => typeof each === 'string'),
      ...(alarms && { alarms }),
      peers,
      delivery: {
        backlog: peers.reduce((sum, { backlog }) => sum + (backlog ?? 0), 0),
        last: last?.toISOString() ?? null,
        error: error ?? null,
      },
      records: { ...records, refused: this.#refused },
      transactions,
    };
  }

  /** Finishes the transaction under way. What was not acknowledged will be sent again. */
  async close(): Promise<void> {
    const { watch, archive, exporter } = this.#parts;
    this.#stop.abort();
    watch.close();
    await this.#reloading.stop();
    await Promise.all([this.#listening?.server.close(), this.web?.close(), this.snmp?.close()]);
    await Promise.all([this.#reviewing.stop(), this.#pruning.stop(), this.#alarms.close()]);
    await this.#roster.share(archive);
    await Promise.all([exporter.close(), archive.close()]);
    this.#statusSocket?.close();
  }

  async #open(key: Buffer): Promise<void> {
    const { settings, watch } = this.#parts;
    const folder = dataFolder(settings.data);
    this.#statusSocket = await serveStatus(folder, 'collector', () => this.status());
    await this.#reviewing.now();
    await this.#alarms.follow(this.#mesh);
    await this.#listen(this.#mesh, key);
    if (settings.web) await this.#serveWeb();
    await this.#serveSnmp();
    this.#pruning.after(0);
    watch.start(() => void this.reload());
  }

  async #listen(mesh: Mesh, key: Buffer): Promise<void> {
    const known = new WeakSet<Link>();
    const desk: Desk = {
      heard: ({ agent, passing, backlog }, { address }) => {
        this.#roster.heard(agent, { address, passing, backlog });
        this.#alarms.called(agent, passing);
      },
      commit: (entries, { link }) => {
        // An agent repeats a batch only after a failure, and then on a new link.
        const suspect = !known.has(link);
        known.add(link);
        return this.#committer.commit(entries, suspect);
      },
      refused: (count) => (this.#refused += count),
      orders: (hello) => this.followUps.exchange(hello),
    };
    await this.#listening?.server.close();
    this.#listening = undefined;
    const where = { bind: this.#parts.settings.bind, port: this.port, key: keyFileOf(mesh) };
    const server = await listen(where, desk, this.#log);
    this.#listening = { server, key };
    for (const { address, port } of server.listeners) {
      this.port = port;
      this.#log.info(`Taking deliveries on ${formatTarget(address, port)} (tcp)`);
    }
  }

  async #serveWeb(): Promise<void> {
    const { settings, exporter } = this.#parts;
    const health = () => {
      const { problems, delivery, peers } = this.status();
      const agents = Object.fromEntries(peers.map(({ name, state }) => [name, state]));
      return { ok: problems.length === 0, problems, lastDelivery: delivery.last, agents };
    };
    const dashboard: DashboardSource = {
      role: 'collector',
      archive: () => this.#parts.archive,
      mesh: () => this.#mesh,
      agents: () => this.#roster.states(),
    };
    const ports = settings.webPort === undefined ? webPortsOf(this.#mesh) : [settings.webPort];
    for (const port of ports) {
      try {
        this.web = await startWeb({ ...accessOf(settings), port, exporter, health, dashboard });
        this.#log.info(`Serving the dashboard, /metrics and /healthz on ${this.web.url}`);
        return;
      } catch (error) {
        if (errnoOf(error) !== 'listen' || port === ports.at(-1)) throw error;
      }
    }
  }

  async #serveSnmp(): Promise<void> {
    const { settings, archive } = this.#parts;
    if (settings.snmpPort !== undefined) {
      const { startTableAgent } = await import('./snmp/agent.js');
      this.snmp = await startTableAgent(settings, archive, () => this.#mesh, this.#log);
    } else if (settings.snmpBind ?? settings.snmpCommunityFile ?? settings.snmpUser) {
      throw usageError('SNMP is off. Turn it on with --snmp-port.');
    }
  }

  async #review(): Promise<number> {
    await this.#roster.share(this.#parts.archive);
    this.#roster.review();
    return Math.min(REVIEW_PERIOD, this.#parts.settings.quietAfter / 4);
  }

  async #reload(): Promise<undefined> {
    if (this.#stop.signal.aborted) return;
    const { watch, logs, exporter } = this.#parts;
    try {
      const mesh = await loadMesh(this.#mesh.path);
      await watch.note(keyFileOf(mesh));
      const key = readKey(keyFileOf(mesh));
      exporter.update(remoteWriteOf(mesh));
      // This also ends the links that the old key let in.
      if (!this.#listening?.key.equals(key)) await this.#listen(mesh, key);
      this.#mesh = mesh;
      this.#reloadError = undefined;
      this.#roster.expect(agentsOf(mesh));
      await this.#alarms.follow(mesh);
      logs.setLevels(mesh.log);
      this.#log.info('The mesh file was reloaded.');
    } catch (error) {
      this.#reloadError = `The mesh file was refused, and the old one stays. ${messageOf(error)}`;
      this.#log.error(this.#reloadError);
    }
  }
}
