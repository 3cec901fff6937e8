import type { PacketTrace } from '../metrics/trace.js';
import type { Format } from '../outputs/format.js';
import { packetRows } from '../outputs/packet-rows.js';
import type { ProbeContext, ProbeRunner } from '../probes/probe.js';
import type { ResultRecord } from '../record/record.js';
import { exitStatus } from './command.js';
import { Notices } from './notices.js';
import { clearProgress, print, showProgress, tell } from './terminal.js';

type Status = ResultRecord['status'];
type Values = Record<string, unknown>;

/** Runs a probe, prints its records as they come, and resolves to the exit status. */
export async function runProbe(
  runner: ProbeRunner<Values>,
  target: string | undefined,
  options: Values,
  { format, packets }: { format: Format; packets: boolean },
  stop: AbortController,
): Promise<number> {
  const traces = new Map<string, PacketTrace>();
  const context: ProbeContext = { signal: stop.signal, onProgress: showProgress };
  context.onWarning = (message) => {
    tell(`warning: ${message}`);
  };
  if (packets) context.onPackets = (record, trace) => traces.set(record.id, trace);
  const notices = new Notices();
  const statuses = new Set<Status>();
  const steps: ResultRecord[] = [];
  let first = true;

  function render(record: ResultRecord): string | Iterable<string> | undefined {
    if (!packets) return format.record(record, first, (each) => runner.report(each));
    const trace = traces.get(record.id);
    traces.delete(record.id);
    return trace && format.packets(record, first, packetRows(trace));
  }

  try {
    for await (const record of runner.run(target, options, context)) {
      statuses.add(record.status);
      const output = render(record);
      // The probe's clean-up, which leaving the loop waits for, must find the signal aborted.
      let delivered = false;
      try {
        delivered = await print(output ?? '');
      } finally {
        if (!delivered) stop.abort();
      }
      if (!delivered) break;
      if (output !== undefined) first = false;
      const tabled = record.series && format.summary && !packets;
      if (tabled) steps.push(record);
      // Notices between the rows would break up the table.
      else for (const line of notices.fresh(record)) tell(line);
    }
    if (steps.length > 0 && runner.summarize && format.summary) {
      await print(format.summary(runner.summarize(steps)));
    }
    const told = new Set<string>();
    for (const step of steps) {
      // The table marks each step, so one warning of a kind is enough.
      const warnings = step.warnings?.filter(({ code }) => !told.has(code) && told.add(code));
      for (const line of notices.fresh({ ...step, warnings })) tell(line);
    }
  } finally {
    clearProgress();
  }
  if (statuses.size === 0) tell('error: The test ended before anything was measured.');
  else if (packets && first && measured(statuses) && !stop.signal.aborted) {
    tell('error: This test keeps no single packets. Leave out --packets.');
    return exitStatus.failed;
  }
  const endedByUser = options.continuous === true && stop.signal.aborted;
  return endedByUser && measured(statuses) ? exitStatus.ok : worstOf(statuses);
}

function measured(statuses: ReadonlySet<Status>): boolean {
  return statuses.has('ok') || statuses.has('partial');
}

function worstOf(statuses: ReadonlySet<Status>): number {
  if (statuses.size === 0 || statuses.has('failed')) return exitStatus.failed;
  return statuses.has('deferred') ? exitStatus.deferred : exitStatus.ok;
}
