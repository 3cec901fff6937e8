import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { sleep } from '../../units/sleep.js';
import { milliseconds, monotonicNow, plus, seconds } from '../../units/time.js';

const POLL = milliseconds(10);
const DYING = seconds(2);

interface Process {
  pid: number;
  parent: number;
  group: number;
  session: number;
  /** In clock ticks since boot. With `pid` it names a process for good. */
  born: number;
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

/** proc_pid_stat(5), whose fields follow a name that may hold anything. Nothing for the dead. */
function inspect(pid: number): Process | undefined {
  const stat = readProc(`${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const field = (number: number): number => Number(fields[number - 3]);
  // A process whose first thread has ended shows as a zombie while its other threads run.
  if (stat === '' || (/[ZX]/.test(fields[0] ?? '') && field(20) <= 1)) return undefined;
  return { pid, parent: field(4), group: field(5), session: field(6), born: field(22) };
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended, or is another user's and will be named as a survivor.
  }
}

/** Under another PID namespace's /proc, the numbers there would name strangers. */
export function seesOwnProcesses(): boolean {
  try {
    return readlinkSync('/proc/self') === String(process.pid);
  } catch {
    return false;
  }
}

/**
 * A command and all that it started: the processes of its session, those with its mark in their
 * environment, and their descendants.
 */
export class Family {
  /** The command, which leads a session of its own. */
  leader: number | undefined;
  readonly #since = inspect(process.pid)?.born ?? 0;
  /** Keeps a descendant in the family when its parent ends. */
  #known = new Map<number, number>();

  constructor(private readonly mark: string) {}

  living(): Process[] {
    const younger = readdirSync('/proc')
      .filter((name) => /^\d+$/.test(name))
      .flatMap((name) => inspect(Number(name)) ?? [])
      .filter(({ born }) => born >= this.#since);
    const members = new Set(
      younger.filter(
        ({ pid, session, born }) =>
          session === this.leader ||
          this.#known.get(pid) === born ||
          readProc(`${pid}/environ`).includes(this.mark),
      ),
    );
    for (const { pid } of members)
      for (const other of younger) if (other.parent === pid) members.add(other);
    this.#known = new Map([...members].map(({ pid, born }) => [pid, born]));
    return [...members];
  }

  /** As a terminal does. */
  signalGroup(signal: NodeJS.Signals): void {
    if (this.leader !== undefined) send(-this.leader, signal);
  }

  /** Gives those that were alive. */
  signalAll(signal: NodeJS.Signals): number[] {
    const members = this.living();
    // The group's signal also reaches a child that was forked since the list was made.
    if (members.some(({ group }) => group === this.leader)) this.signalGroup(signal);
    for (const { pid, group } of members) if (group !== this.leader) send(pid, signal);
    return members.map(({ pid }) => pid);
  }

  /** Resolves once all are dead, or else to the survivors. */
  async kill(): Promise<number[]> {
    const giveUp = plus(monotonicNow(), DYING);
    for (;;) {
      const alive = this.signalAll('SIGKILL');
      if (alive.length === 0 || monotonicNow() >= giveUp) return alive;
      await sleep(POLL);
    }
  }

  /** Resolves once none is left, or as soon as `enough` says so. */
  async ended(enough: () => boolean): Promise<void> {
    while (!enough() && this.living().length > 0) await sleep(POLL);
  }
}
