import { Chore } from '../../archive/delivery/chore.js';
import { messageOf } from '../../errors.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { ResultRecord } from '../../record/record.js';
import { milliseconds } from '../../units/time.js';
import { observationOf } from '../engine/observation.js';
import { openAlarms } from '../history.js';
import type { Notice } from '../notice.js';
import { Inbox } from './inbox.js';
import { Seat } from './seat.js';
import { Term, type Post } from './term.js';

const FASTEST_STEP_MS = 200;
const SLOWEST_STEP_MS = 2000;
const TAKEOVER_MS = 20_000;
const MOST_SHOWN = 100;

export interface WatchOptions extends Post {
  /** Other collectors may use the same archive. */
  shared?: boolean;
}

function stepMsOf({ alarms = [] }: Mesh): number {
  const times = alarms.map((rule) => (rule.kind === 'host' ? rule.forMs : rule.gatherMs));
  return Math.max(FASTEST_STEP_MS, Math.min(SLOWEST_STEP_MS, ...times.map((ms) => ms / 10)));
}

/** Steps the alarms of a daemon, or stands by while another collector does. */
export class Watch {
  readonly #inbox = new Inbox();
  readonly #seat: Seat | undefined;
  readonly #stepping = new Chore(() => this.#step());
  #term: Term | undefined;
  #open: Notice[] = [];
  #openIsCurrent = false;
  #error: string | undefined;

  constructor(
    private readonly options: WatchOptions,
    private mesh: Mesh,
  ) {
    this.#seat = options.shared ? new Seat(options.archive, TAKEOVER_MS) : undefined;
  }

  /** Resolves after a step by this mesh. It never rejects. */
  follow(mesh: Mesh): Promise<void> {
    this.mesh = mesh;
    return this.#stepping.now();
  }

  observe(record: ResultRecord): void {
    const observation = observationOf(record, this.mesh.alarms ?? []);
    this.#inbox.add({ atMs: Date.now(), observation });
  }

  called(agent: string, passing: boolean): void {
    if (this.mesh.hosts.has(agent)) this.#inbox.add({ atMs: Date.now(), agent, passing });
  }

  status() {
    const { actions = [], problems = [] } = this.#term?.notifier.status() ?? {};
    const alarms = {
      leading: this.#term !== undefined,
      rules: (this.mesh.alarms ?? []).map(({ name, severity }) => ({
        name,
        severity,
        open: this.#open.filter(({ rule }) => rule === name).length,
      })),
      open: this.#open
        .slice(0, MOST_SHOWN)
        .map(({ alarm, rule, severity, at, summary }) => ({ alarm, rule, severity, at, summary })),
      actions: actions.map((action) => ({ ...action })),
    };
    return { alarms, problems: this.#error === undefined ? problems : [this.#error, ...problems] };
  }

  async close(): Promise<void> {
    await this.#stepping.stop();
    const led = this.#term !== undefined;
    await this.#endTerm();
    try {
      if (this.#seat && !led) await this.#inbox.passOn(this.options.archive);
      await this.#seat?.leave();
    } catch (error) {
      this.options.log.warn(`Another collector will take over late. ${messageOf(error)}`);
    }
  }

  async #step(): Promise<number> {
    const { archive, log } = this.options;
    try {
      if (await this.#leads()) await this.#lead();
      else await this.#inbox.passOn(archive);
      if (!this.#openIsCurrent) this.#open = await openAlarms(archive);
      this.#openIsCurrent = this.#term !== undefined;
      this.#error = undefined;
    } catch (error) {
      const message = `Alarms wait, and are tried again. ${messageOf(error)}`;
      if (message !== this.#error) log.error(message);
      this.#error = message;
    }
    return milliseconds(stepMsOf(this.mesh));
  }

  async #leads(): Promise<boolean> {
    const leads = (await this.#seat?.leads()) ?? true;
    if (!leads && this.#term) {
      this.options.log.warn('This collector was held up, and stands by instead of raising alarms.');
      await this.#endTerm();
    }
    return leads;
  }

  async #lead(): Promise<void> {
    if (!this.#term) {
      this.#term = await Term.begin(this.options, this.mesh);
      if (this.#seat) this.options.log.info('This collector now raises the alarms.');
    }
    const term = this.#term;
    term.follow(this.mesh);
    if (this.#seat) await this.#inbox.collect(this.options.archive);
    // Deciding takes time, in which the seat may have gone to another.
    if (!(await term.decide(this.#inbox.take())) || !(await this.#leads())) return;
    await term.store();
    this.#openIsCurrent = false;
  }

  async #endTerm(): Promise<void> {
    const term = this.#term;
    this.#term = undefined;
    this.#openIsCurrent = false;
    await term?.notifier.close();
  }
}
