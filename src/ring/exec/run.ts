import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { exitStatus } from '../../cli/command.js';
import { GaugeError, messageOf, quote, usageError } from '../../errors.js';
import { sleep, timerMs } from '../../units/sleep.js';
import { milliseconds, monotonicNow, plus, type Monotonic } from '../../units/time.js';
import { Family, seesOwnProcesses } from './family.js';
import {
  killTime,
  PASSED_SIGNALS,
  survivorsOf,
  type Job,
  type News,
  type Order,
  type Outcome,
} from './job.js';

/** The keeper has the first go at ending the command. */
const KEEPER_FIRST = milliseconds(50);
const LAST_WORD = milliseconds(1000);

/**
 * Runs a command in this host's turn. The work is done by a keeper, in a session of its own, and
 * each of the two processes ends the command in time if the other is killed or paused.
 */
export async function runInTurn(request: Omit<Job, 'ticket'>): Promise<Outcome> {
  const outer = process.env.PATHGAUGE_RING;
  if (outer) {
    const advice = 'To hold two rings, make one the parent of the other.';
    throw usageError(`This already runs in a turn of the ring ${quote(outer)}. ${advice}`);
  }
  if (!seesOwnProcesses()) {
    const message = "Mount this PID namespace's /proc, in which the command's children are found.";
    throw new GaugeError('unsupported-system', 'local', message);
  }
  // As old as a ticket can be, since this lease gives way to no other test.
  const job = { ...request, ticket: randomBytes(10).toString('hex').padStart(32, '0') };
  const family = new Family(job.ticket);
  const keeper = fork(new URL('keeper.js', import.meta.url), {
    detached: true,
    execArgv: [],
    serialization: 'advanced',
  });
  const order = (message: Order): void => void keeper.send(message, () => undefined);
  let until: Monotonic | undefined;
  let timer: NodeJS.Timeout | undefined;
  let outcome: Outcome | undefined;
  const [gone, overdue] = [new AbortController(), new AbortController()];

  const watch = (): void => {
    if (until === undefined) return;
    const due = plus(killTime(until), KEEPER_FIRST);
    clearTimeout(timer);
    if (monotonicNow() >= due) overdue.abort();
    // After a pause, news that has waited is read before the time is judged.
    else timer = setTimeout(() => setImmediate(watch), timerMs(due));
  };
  const pass = (signal: NodeJS.Signals): void => {
    order({ kind: 'signal', signal });
    keeper.kill('SIGCONT');
  };
  const over = (): void => {
    gone.abort();
    overdue.abort();
  };
  keeper
    .on('message', (news: News) => {
      if (news.kind === 'started') family.leader = news.pid;
      else if (news.kind === 'ended') outcome = news.outcome;
      else {
        until = news.until;
        setImmediate(watch);
      }
    })
    .on('error', (error) => {
      outcome = { status: exitStatus.failed, error: `Cannot start a process: ${messageOf(error)}` };
      over();
    })
    .on('close', over);
  for (const signal of PASSED_SIGNALS) process.on(signal, pass);
  order({ kind: 'job', job });

  await once(overdue.signal, 'abort');
  until = undefined;
  clearTimeout(timer);
  if (!outcome) {
    await family.kill();
    // A keeper that is only late still hands the turn back, and knows why it ended.
    await sleep(LAST_WORD, gone.signal);
  }
  keeper.kill('SIGKILL');
  if (outcome) return outcome;
  const survivors = await family.kill();
  const lost = 'The process that keeps the lease was killed or paused, so the turn is given up.';
  return {
    status: exitStatus.deferred,
    error: survivors.length > 0 ? survivorsOf(survivors) : lost,
  };
}
