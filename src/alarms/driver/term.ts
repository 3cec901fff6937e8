import type { Archive } from '../../archive/archive.js';
import type { Logger } from '../../log/log.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { FollowUp } from '../actions/action.js';
import { Notifier } from '../actions/notifier.js';
import type { Changes } from '../engine/alarm.js';
import { AlarmEngine } from '../engine/engine.js';
import { observationOf } from '../engine/observation.js';
import { ALARM_PREFIX, storedAlarms, TOPIC } from '../history.js';
import { explain } from './explain.js';
import type { News } from './inbox.js';

export interface Post {
  archive: Archive;
  followUp: FollowUp;
  log: Logger;
  /** The agent's name, in a mesh without a collector. */
  self?: string | undefined;
}

/** One stretch in which this process raises the alarms: an engine, its storage and its notifier. */
export class Term {
  readonly notifier: Notifier;
  /** Decided, and not yet stored. The engine stands still until it is. */
  #unstored: Changes | undefined;

  static async begin(post: Post, mesh: Mesh): Promise<Term> {
    const { archive, self } = post;
    const rules = mesh.alarms ?? [];
    const open = await storedAlarms(archive);
    const engine = new AlarmEngine(mesh, Date.now(), { open, self });
    for (const { name, details } of await archive.agents()) {
      engine.called(name, details?.passing === true);
    }
    if (rules.some(({ kind }) => kind === 'route')) {
      // Or a route that changes across a restart would pass for the usual one.
      for (const record of await archive.latest({ test: 'trace' })) {
        engine.observe({ ...observationOf(record, rules), contact: 'none' }, Date.now());
      }
    }
    const term = new Term(post, engine, mesh);
    await term.notifier.start();
    return term;
  }

  private constructor(
    private readonly post: Post,
    private readonly engine: AlarmEngine,
    private mesh: Mesh,
  ) {
    const { archive, followUp, log } = post;
    const actions = () => this.mesh.actions;
    this.notifier = new Notifier({ archive, topic: TOPIC, actions, followUp, log });
  }

  follow(mesh: Mesh): void {
    if (mesh !== this.mesh) this.engine.update((this.mesh = mesh), Date.now());
  }

  /** Resolves to whether there is something to `store`. */
  async decide(arrived: readonly News[]): Promise<boolean> {
    for (const news of arrived) {
      if ('agent' in news) this.engine.called(news.agent, news.passing, news.atMs);
      else this.engine.observe(news.observation, news.atMs);
    }
    if (this.#unstored) return true;
    const changes = this.engine.step(Date.now());
    if (changes.alarms.size === 0) return false;
    this.#unstored = changes;
    const raised = changes.notices.map(({ notice }) => notice).filter((n) => n.state === 'raised');
    await explain(raised, this.post, this.mesh);
    return true;
  }

  /** State, history and the notices to send are one transaction, so a restart repeats none. */
  async store(): Promise<void> {
    if (!this.#unstored) return;
    const { archive, log } = this.post;
    const { alarms, notices } = this.#unstored;
    const events = notices.map(({ notice }) => ({
      atMs: Date.parse(notice.at),
      body: JSON.stringify(notice),
    }));
    const postings = notices.map(({ notice, notify }) => ({ notice, actions: notify }));
    await this.notifier.queue(postings, (letters) => {
      const notes = new Map(letters);
      for (const [key, alarm] of alarms) {
        notes.set(`${ALARM_PREFIX}${key}`, alarm && JSON.stringify(alarm));
      }
      return archive.keepNotes(TOPIC, notes, events);
    });
    this.#unstored = undefined;
    for (const { notice } of notices) {
      const { alarm, state, summary, diagnosis } = notice;
      log[state === 'raised' ? 'warn' : 'info']({ alarm, diagnosis }, `Alarm ${state}. ${summary}`);
    }
  }
}
