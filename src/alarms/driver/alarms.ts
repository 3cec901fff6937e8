import type { Mesh } from '../../mesh/mesh.js';
import type { Exporter } from '../../outputs/prometheus/exporter.js';
import type { ResultRecord } from '../../record/record.js';
import { TOPIC } from '../history.js';
import type { Watch, WatchOptions } from './watch.js';

type WatchStatus = ReturnType<Watch['status']>;
type ActionStatus = WatchStatus['alarms']['actions'][number];

/** A daemon's alarms. Their machinery is loaded only once there are rules, or open alarms. */
export class Alarms {
  #watch: Watch | undefined;
  #following: Promise<void> = Promise.resolve();
  #closed = false;

  constructor(private readonly options: WatchOptions) {}

  /** At the start and after each reload. An agent leaves the rules to its collector. */
  follow(given: Mesh): Promise<void> {
    const { archive, self } = this.options;
    const mesh =
      self !== undefined && given.collectors.length > 0 ? { ...given, alarms: [] } : given;
    return (this.#following = this.#following.then(async () => {
      if (this.#closed) return;
      if (!this.#watch) {
        // An archive that fails is for the watch to report.
        const idle = async () => (await archive.notes(TOPIC).catch(() => undefined))?.size === 0;
        if (!mesh.alarms?.length && (await idle())) return;
        this.#watch = new (await import('./watch.js')).Watch(this.options, mesh);
      }
      await this.#watch.follow(mesh);
    }));
  }

  /** Give each record once. */
  observe(record: ResultRecord): void {
    this.#watch?.observe(record);
  }

  called(agent: string, passing: boolean): void {
    this.#watch?.called(agent, passing);
  }

  /** An open alarm is the network's trouble, and none of the daemon's `problems`. */
  status(): Pick<WatchStatus, 'problems'> & Partial<WatchStatus> {
    return this.#watch?.status() ?? { problems: [] };
  }

  addGauges(exporter: Exporter): void {
    exporter.gauge('alarms_open', 'Open alarms.', () =>
      this.status().alarms?.rules.map(({ name, severity, open }) => ({
        labels: { rule: name, severity },
        value: open,
      })),
    );
    exporter.gauge(
      'alarms_leading',
      '1 if this daemon raises the alarms, 0 if it stands by.',
      () => this.status().alarms?.leading,
    );
    const perAction = (name: string, help: string, read: (action: ActionStatus) => number) => {
      exporter.gauge(name, help, () =>
        this.status().alarms?.actions.map((action) => ({
          labels: { action: action.name },
          value: read(action),
        })),
      );
    };
    perAction('action_failing', '1 if its last try failed.', ({ error }) => Number(error !== null));
    perAction('action_waiting_notices', 'Notices that wait to be sent.', (a) => a.waiting);
    perAction('action_sent_total', 'Notices that were sent.', (a) => a.sent);
    perAction('action_dropped_total', 'Notices that were given up.', (a) => a.dropped);
  }

  /** Before the archive is closed. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#following;
    await this.#watch?.close();
  }
}
