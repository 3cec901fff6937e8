import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as settle } from 'node:timers/promises';
import { assignmentsOf, loadMesh } from '../../../src/mesh/mesh.js';
import { Scheduler } from '../../../src/mesh/scheduler/scheduler.js';

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

/** Hosts h0, h1 and so on, at loopback addresses. */
export async function meshOf(tasks, { hosts = 2, ...rest } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-scheduler-'));
  const path = join(folder, 'mesh.json');
  const named = Array.from({ length: hosts }, (_, i) => [`h${i}`, { address: `127.0.0.${i + 1}` }]);
  writeFileSync(path, JSON.stringify({ hosts: Object.fromEntries(named), tasks, ...rest }));
  return loadMesh(path).finally(() => rmSync(folder, { recursive: true }));
}

export class FakeTime {
  elapsedMs = 0;
  timers = new Set();

  constructor(start) {
    this.originMs = Date.parse(start);
  }

  wallMs = () => Math.floor(this.originMs + this.elapsedMs);
  monotonic = () => BigInt(Math.round(this.elapsedMs * 1e6));
  sleep = (ns, signal) =>
    new Promise((resolve) => {
      const wake = () => {
        this.timers.delete(timer);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = { atMs: this.elapsedMs + Math.ceil(ns / 1e6), wake };
      this.timers.add(timer);
      if (signal.aborted) wake();
      else signal.addEventListener('abort', wake);
    });

  /** Only the wall clock moves, as in a suspend or when it is set. */
  step(ms) {
    this.originMs += ms;
  }

  /** Both clocks move and no timer fires, as under SIGSTOP. */
  stall(ms) {
    this.elapsedMs += ms;
  }

  async pass(ms) {
    const untilMs = this.elapsedMs + ms;
    for (;;) {
      await settle();
      let next;
      for (const timer of this.timers) if (!next || timer.atMs < next.atMs) next = timer;
      if (!next || next.atMs > untilMs) break;
      this.elapsedMs = Math.max(this.elapsedMs, next.atMs);
      next.wake();
    }
    this.elapsedMs = untilMs;
  }
}

/** A scheduler for h0. `script(task, to)` gives a run's `queueMs`, `lastsMs` and `status`. */
export async function simulate(
  tasks,
  { script = () => ({}), start = '2026-03-27T00:00:00Z', ...shape } = {},
) {
  const time = new FakeTime(start);
  const [runs, skips] = [[], []];
  async function* execute({ task, to }, { signal, onTraffic, waitNs }) {
    const { queueMs = 0, lastsMs = SECOND, status = 'ok', throws } = script(task.name, to?.name);
    const run = { task: task.name, to: to?.name, startMs: time.wallMs(), waitNs };
    runs.push(run);
    if (throws) throw new Error(throws);
    if (queueMs) await time.sleep(queueMs * 1e6, signal);
    if (status === 'ok') onTraffic();
    await time.sleep(lastsMs * 1e6, signal);
    run.endMs = time.wallMs();
    yield { record: { status } };
  }
  const emit = (record) => record.error && skips.push(record);
  const scheduler = new Scheduler({ execute, emit, time });
  const apply = async (next) => {
    const mesh = await meshOf(next, shape);
    scheduler.apply(mesh, assignmentsOf(mesh, 'h0'));
  };
  await apply(tasks);
  const of = (task, to = 'h1') => runs.filter((run) => run.task === task && run.to === to);
  return { time, scheduler, runs, skips, apply, of };
}
