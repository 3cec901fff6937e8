import { join } from 'node:path';
import { messageOf, quote } from '../../errors.js';
import { Logs, type Logger } from '../../log/log.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { PacketTrace } from '../../metrics/trace.js';
import type { ResultRecord } from '../../record/record.js';
import { formatInstant, milliseconds, seconds } from '../../units/time.js';
import { openArchive, type Archive } from '../archive.js';
import { dataFolder } from '../data-folder.js';
import { encodePackets } from '../packet-codec.js';
import { backOff } from './backoff.js';
import { Chore } from './chore.js';
import { claimFolder } from './claim.js';
import { Courier, type TakeOrder } from './courier.js';
import { Intake } from './intake.js';
import { Outbox } from './outbox.js';
import { pruning } from './pruning.js';
import { Shelf } from './shelf.js';

const TIMING = {
  /** How long a record waits for others to share its transaction. */
  gather: milliseconds(100),
  hello: seconds(10),
  firstRetry: milliseconds(500),
  longestRetry: seconds(30),
  /** What `close` grants a last delivery. */
  farewell: seconds(2),
};

export interface RecorderOptions {
  mesh: Mesh;
  /** This host's name in the mesh. */
  host: string;
  data?: string | undefined;
  log?: Logger | undefined;
  /** For `run`: tells the collector to expect a long silence afterwards. */
  passing?: boolean;
  /** Runs the follow-up tests that a collector orders. */
  takeOrder?: TakeOrder;
  timing?: Partial<typeof TIMING>;
}

export interface Flushed {
  /** Both count from `open`. */
  stored: number;
  delivered: number;
  /** Why something is not stored or not delivered. */
  error?: string;
}

/** Stores a host's records, and then delivers them. Several processes may do so on one folder. */
export class Recorder {
  readonly #archive: Archive;
  readonly #log: Logger;
  readonly #timing: typeof TIMING;
  readonly #shelf: Shelf;
  readonly #courier: Courier;
  readonly #intake: Intake;
  readonly #outbox: Outbox;
  readonly #storing = new Chore(() => this.#store());
  readonly #sending = new Chore(() => this.#send());
  readonly #pruning: Chore;
  readonly #stop = new AbortController();
  #mesh: Mesh;
  #failures = 0;
  #error: string | undefined;
  #closing: Promise<void> | undefined;

  static async open(options: RecorderOptions): Promise<Recorder> {
    await claimFolder(options.data, options.mesh.path);
    const recorder = new Recorder(await openArchive({ data: options.data, lean: true }), options);
    await recorder.#outbox.count();
    recorder.#sending.after(0);
    if (!options.passing) recorder.#pruning.after(0);
    return recorder;
  }

  private constructor(archive: Archive, options: RecorderOptions) {
    const { mesh, host, data, passing = false, timing } = options;
    const log = (this.#log = options.log ?? new Logs({ level: 'silent' }).of('delivery'));
    const shelf = (this.#shelf = new Shelf(join(dataFolder(data), 'refused')));
    const courier = (this.#courier = new Courier(mesh, options.takeOrder));
    this.#archive = archive;
    this.#mesh = mesh;
    this.#timing = { ...TIMING, ...timing };
    this.#intake = new Intake(archive, shelf, log);
    this.#outbox = new Outbox({ archive, courier, shelf, log, sender: { agent: host, passing } });
    this.#pruning = pruning(archive, () => this.#mesh.retention, log, this.#stop.signal);
  }

  /** It closes with the recorder. */
  get archive(): Archive {
    return this.#archive;
  }

  /** Never throws or waits. `flush` and `status` tell what became of the record. */
  add(record: ResultRecord, trace?: PacketTrace): void {
    let packets: Uint8Array | undefined;
    try {
      if (trace && this.#mesh.retention.packets !== 0) packets = encodePackets(trace);
    } catch (error) {
      this.#log.warn(`Record ${quote(record.id)} is kept without packets: ${messageOf(error)}`);
    }
    this.#intake.add({ record, packets });
    if (this.#intake.problem === undefined) this.#storing.after(this.#timing.gather);
  }

  /** Stores what waits, without waiting for its delivery. */
  store(): Promise<void> {
    return this.#storing.now();
  }

  /** Stores what waits, tries each collector once whatever the back-off, and prunes. */
  async flush(): Promise<Flushed> {
    await this.#storing.now();
    await Promise.all([this.#sending.now(), this.#pruning.now()]);
    const { stored, delivered, problems } = this.status();
    return { stored, delivered, ...(problems.length > 0 && { error: problems.join(' ') }) };
  }

  update(mesh: Mesh): void {
    this.#mesh = mesh;
    this.#courier.update(mesh);
    this.#sending.after(0);
  }

  status() {
    const { stored, held, dropped, problem } = this.#intake;
    const { backlog, delivered, refused, lastDelivery, lastContact } = this.#outbox;
    const shelved = `Records that the collector refused: ${refused}, kept in ${this.#shelf.folder}.`;
    const problems = [problem, this.#error, refused > 0 ? shelved : undefined];
    return {
      /** Null if the mesh has none. */
      collector: this.#courier.collector,
      backlog: backlog.records,
      oldest: backlog.oldest === null ? null : formatInstant(backlog.oldest),
      last: lastDelivery?.toISOString() ?? null,
      lastContact: lastContact?.toISOString() ?? null,
      error: problem ?? this.#error ?? null,
      problems: problems.filter((each) => each !== undefined),
      stored,
      delivered,
      /** In memory, and not yet on disk. */
      held,
      dropped,
      refused,
    };
  }

  /** Stores what waits. What a short last try does not deliver stays for the next start. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#stop.abort();
    await Promise.all([this.#storing.stop(), this.#storing.now()]);
    const { held } = this.#intake;
    if (held > 0) this.#log.error(`Records lost, as they could not be stored: ${held}.`);
    const cutOff = setTimeout(() => {
      this.#courier.close();
    }, this.#timing.farewell / 1e6);
    if (this.#failures > 0) this.#courier.close();
    else if (this.#outbox.backlog.records > 0) void this.#sending.now();
    await Promise.all([this.#sending.stop(), this.#pruning.stop()]);
    clearTimeout(cutOff);
    this.#courier.close();
    await this.#archive.close();
  }

  async #store(): Promise<number | undefined> {
    const before = this.#intake.stored;
    const deliver = this.#mesh.collectors.length > 0;
    const whole = await this.#intake.drain(deliver);
    if (deliver && this.#intake.stored > before) {
      this.#outbox.backlog.records += this.#intake.stored - before;
      if (this.#failures === 0) this.#sending.after(0);
    }
    return whole ? undefined : 4 * this.#timing.firstRetry;
  }

  async #send(): Promise<number | undefined> {
    const { gather, hello, firstRetry, longestRetry } = this.#timing;
    const wanted = this.#mesh.collectors.length > 0;
    try {
      if (wanted) await this.#outbox.send();
    } catch (error) {
      if (messageOf(error) !== this.#error && !this.#stop.signal.aborted) {
        this.#log.warn(`Delivery failed, and will be tried again. ${messageOf(error)}`);
      }
      this.#error = messageOf(error);
      return backOff(++this.#failures, firstRetry, longestRetry);
    }
    if (wanted && this.#failures > 0) {
      this.#log.info({ collector: this.#courier.collector }, 'Delivery works again.');
    }
    this.#failures = 0;
    this.#error = undefined;
    if (!wanted) return undefined;
    return this.#courier.owesAnswers ? gather : hello;
  }
}
