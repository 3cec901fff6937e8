import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { exitStatus } from '../../cli/command.js';
import { errnoOf, GaugeError, messageOf, quote, toFailure } from '../../errors.js';
import { acquireLease, type Lease } from '../../lease/lease.js';
import { formatDuration } from '../../units/duration.js';
import { timerMs, within } from '../../units/sleep.js';
import {
  between,
  days,
  milliseconds,
  monotonicNow,
  plus,
  seconds,
  type Monotonic,
} from '../../units/time.js';
import { callAgent, expectAnswer, type Channel, type Message } from './channel.js';
import { Family } from './family.js';
import { killTime, statusOfSignal, survivorsOf, type Job, type News, type Outcome } from './job.js';

/** From TERM to KILL. */
const GRACE = seconds(1);
/** The whole ring stands idle while its holder waits for the host's lease. */
const LONGEST_HOST_WAIT = seconds(30);
/** npm and timeout(1) pass on a signal that the whole process group already got. */
const ECHO = milliseconds(100);

const STATUS_OF_CODE: Partial<Record<string, number>> = {
  usage: exitStatus.usage,
  busy: exitStatus.deferred,
};

function notRun(program: string, error: unknown): Outcome {
  const code = errnoOf(error);
  if (code === 'ENOENT') return { status: 127, error: `${quote(program)}: command not found.` };
  const cause = code === 'EACCES' ? 'permission denied' : (code ?? messageOf(error));
  return { status: 126, error: `${quote(program)} cannot be run: ${cause}.` };
}

/** One command's stay in the ring: the wait, both leases, and the end of all its processes. */
export class Keeping {
  /** Aborts when the command must not start, or must end. The first cause gives the outcome. */
  readonly #ending = new AbortController();
  #outcome: Outcome | undefined;
  /** From the command's start. */
  #family: Family | undefined;
  #killAt: Monotonic | undefined;
  #termAt: Monotonic | undefined;
  #termTimer: NodeJS.Timeout | undefined;
  #interruptedAt: Monotonic | undefined;

  constructor(private readonly tell: (news: News) => void) {}

  /** The first signal is the command's to handle. A second one kills it. */
  interrupt(signal: NodeJS.Signals): void {
    const outcome = { status: statusOfSignal(signal) };
    if (!this.#family) this.#end(outcome);
    else if (this.#interruptedAt === undefined) {
      this.#interruptedAt = monotonicNow();
      this.#family.signalGroup(signal);
    } else if (between(this.#interruptedAt, monotonicNow()) > ECHO) this.#end(outcome, 0);
  }

  /** The caller has died. */
  abandon(): void {
    this.#end({ status: exitStatus.failed });
  }

  /** Never rejects. */
  async run(job: Job): Promise<Outcome> {
    let agent: Channel | undefined;
    let lease: Lease | undefined;
    try {
      agent = await callAgent(job.dataDir);
      if (!agent) {
        const advice = 'If it has another folder, give --data.';
        throw new GaugeError('agent', 'local', `No agent runs on ${job.dataDir}. ${advice}`);
      }
      lease = await this.#awaitLeases(agent, job);
      await this.#start(job);
    } catch (error) {
      const { code, message } = toFailure(error);
      this.#end({ status: STATUS_OF_CODE[code] ?? exitStatus.failed, error: message });
    }
    if (!this.#ending.signal.aborted) await once(this.#ending.signal, 'abort');
    const survivors = await this.#endFamily();
    lease?.release();
    if (survivors.length > 0) return { status: exitStatus.failed, error: survivorsOf(survivors) };
    agent?.send({ kind: 'done' });
    return this.#outcome ?? { status: exitStatus.failed };
  }

  async #awaitLeases(agent: Channel, job: Job): Promise<Lease> {
    const { ring, ticket, limitNs, waitNs = days(36_500) } = job;
    const { signal } = this.#ending;
    const giveUp = plus(monotonicNow(), waitNs);
    const late = (): Error => {
      const turn = `This host's turn in the ring ${quote(ring)}`;
      const message = `${turn} did not come within ${formatDuration(waitNs)}. "pathgauge status" shows the ring.`;
      return new GaugeError('busy', 'local', message);
    };
    const first = await within(this.#queue(agent, job), waitNs, signal, late);
    this.#extend(first, limitNs);
    void this.#follow(agent, limitNs);
    const hostWaitNs = Math.min(LONGEST_HOST_WAIT, Math.max(0, between(monotonicNow(), giveUp)));
    const lease = await acquireLease({ ticket, expectedNs: limitNs, waitNs: hostWaitNs, signal });
    lease.confirm();
    return lease;
  }

  async #queue(agent: Channel, { ring, limitNs }: Job): Promise<Message & { kind: 'lease' }> {
    const asked = monotonicNow();
    agent.send({ kind: 'borrow', ring, limitNs });
    const { now } = expectAnswer(await agent.receive(), 'queued');
    if (now < asked || now > monotonicNow()) {
      const message =
        "The agent has another monotonic clock. Run this in the agent's time namespace.";
      throw new GaugeError('agent', 'local', message);
    }
    return expectAnswer(await agent.receive(), 'lease');
  }

  async #follow(agent: Channel, limitNs: number): Promise<void> {
    let message = await agent.receive();
    for (; message?.kind === 'lease'; message = await agent.receive())
      this.#extend(message, limitNs);
    this.#lose(message ? 'The agent has lost the lease or is stopping.' : 'The agent went away.');
  }

  #extend({ until, last }: Message & { kind: 'lease' }, limitNs: number): void {
    if (this.#ending.signal.aborted) return;
    this.tell({ kind: 'lease', until });
    const killAt = (this.#killAt = killTime(until));
    // A short lease is renewed late in its life, and TERM must not come before that.
    const graceNs = Math.min(GRACE, Math.max(0, between(monotonicNow(), killAt) / 5));
    const termAt = (this.#termAt = plus(killAt, -graceNs));
    const cause = last
      ? `The limit of ${formatDuration(limitNs)} is reached (--limit).`
      : 'The lease was not renewed.';
    clearTimeout(this.#termTimer);
    this.#termTimer = setTimeout(() => {
      // A renewal that has come meanwhile is read first.
      setImmediate(() => {
        if (this.#termAt === termAt) this.#lose(cause);
      });
    }, timerMs(termAt));
  }

  async #start({ command: [program = '', ...args], ring, ticket }: Job): Promise<void> {
    if (this.#termAt === undefined || monotonicNow() >= this.#termAt)
      this.#lose('Too little was left of the lease.');
    if (this.#ending.signal.aborted) return;
    const env = { ...process.env, PATHGAUGE_RING: ring, PATHGAUGE_LEASE: ticket };
    try {
      const child = spawn(program, args, { stdio: 'inherit', detached: true, env });
      if (child.pid !== undefined) {
        this.#family = new Family(ticket);
        this.#family.leader = child.pid;
        this.tell({ kind: 'started', pid: child.pid });
      }
      child.on('exit', (status, signal) => {
        // `ring exec` kills the command if this process is late.
        if (signal === 'SIGKILL' && this.#overdue()) this.#lose('The lease has ended.');
        this.#end({ status: signal ? statusOfSignal(signal) : (status ?? exitStatus.failed) });
      });
      await once(child, 'spawn');
    } catch (error) {
      this.#end(notRun(program, error));
    }
  }

  #overdue(): boolean {
    return this.#killAt === undefined || monotonicNow() >= this.#killAt;
  }

  #lose(cause: string): void {
    const error = `${cause} The command ${this.#family ? 'was ended' : 'did not run'}.`;
    this.#end({ status: exitStatus.deferred, error });
  }

  #end(outcome: Outcome, graceNs: number = GRACE): void {
    this.#outcome ??= outcome;
    const killAt = plus(monotonicNow(), graceNs);
    if (this.#killAt === undefined || killAt < this.#killAt) this.#killAt = killAt;
    this.#ending.abort();
  }

  async #endFamily(): Promise<number[]> {
    if (!this.#family) return [];
    if (!this.#overdue()) this.#family.signalAll('SIGTERM');
    await this.#family.ended(this.#overdue.bind(this));
    return this.#family.kill();
  }
}
