import { GaugeError, interrupted } from '../errors.js';
import type { PacketTrace } from '../metrics/trace.js';
import { resolveOptions } from '../options/table.js';
import { routeOptions, routeOf } from '../probes/options.js';
import type { ProbeContext } from '../probes/probe.js';
import { hostOfEnd } from '../record/interfaces.js';
import { failedRecord, type Endpoint, type Heading, type ResultRecord } from '../record/record.js';
import { isAddress, parseTarget } from '../units/address.js';
import { onAbort } from '../units/sleep.js';
import { between, instant, monotonicNow, type Monotonic } from '../units/time.js';
import type { Assignment, Host, Mesh } from './mesh.js';

export interface Execution {
  mesh: Mesh;
  signal?: AbortSignal | undefined;
  /** A heavy test sends nothing after it. A function is read once the hosts' leases are held. */
  deadline?: Monotonic | (() => Monotonic) | undefined;
  /** How long a heavy test queues for busy hosts, unless its task has a `wait`. */
  waitNs?: number | undefined;
  /** Ends a continuous test after its first report. */
  once?: boolean | undefined;
  /** Called, perhaps often, once a heavy test has left the queue and sends. */
  onTraffic?: (() => void) | undefined;
}

export interface Outcome {
  record: ResultRecord;
  trace?: PacketTrace | undefined;
}

export type Execute = (assignment: Assignment, execution: Execution) => AsyncIterable<Outcome>;

export function directionsOf({ task: { probe, inputs } }: Assignment): string[] {
  const option = probe.options.direction;
  const direction = option?.kind.parse(inputs.direction ?? option.default);
  return direction === 'both' ? ['to', 'from'] : [direction === 'from' ? 'from' : 'to'];
}

/** A record without figures for each direction of a run that did not happen. */
export function unrunRecords(
  assignment: Assignment,
  cause: unknown,
  startMs: number,
  endMs = startMs,
): ResultRecord[] {
  const { task, from, to = from } = assignment;
  const endOf = (host: Host): Endpoint => {
    const address = (task.probe.heavy ? host.heavyAddress : undefined) ?? host.address;
    return { name: host.name, address: isAddress(address) ? address : null };
  };
  return directionsOf(assignment).map((direction) => {
    const heading: Heading = {
      test: task.probe.name,
      source: endOf(direction === 'to' ? from : to),
      destination: endOf(direction === 'to' ? to : from),
      start: instant(BigInt(Math.round(startMs)) * 1_000_000n),
      end: instant(BigInt(Math.round(endMs)) * 1_000_000n),
      parameters: task.probe.heavy ? { direction } : {},
    };
    return { ...failedRecord(heading, cause), task: task.name };
  });
}

/** A probe calls the far end by its target, and this end by the machine's own name. */
function cameFromPeer(record: ResultRecord, assignment: Assignment): boolean {
  const [only, other] = directionsOf(assignment);
  if (other === undefined || assignment.target === undefined) return only === 'from';
  const { direction } = record.parameters;
  if (direction !== undefined) return direction === 'from';
  return record.destination.name !== parseTarget(assignment.target).host;
}

function renamed(record: ResultRecord, assignment: Assignment): ResultRecord {
  const { task, from, to = from } = assignment;
  const [source, destination] = cameFromPeer(record, assignment) ? [to, from] : [from, to];
  const part = record.destination.name.slice(hostOfEnd(record.destination.name).length);
  return {
    ...record,
    task: task.name,
    source: { ...record.source, name: source.name },
    destination: { ...record.destination, name: destination.name + part },
  };
}

/**
 * A test against iperf3 takes this host's lease before it dials, so a dead or busy server would
 * hold up every other heavy test. It has to greet first, while no lease is held.
 */
async function awaitIperf3(
  { task, target = '' }: Assignment,
  waitNs: number,
  context: ProbeContext,
): Promise<void> {
  const { Iperf3Server } = await import('../probes/iperf3/server.js');
  const given = Object.entries(task.inputs).filter(([name]) => name in routeOptions);
  const values = resolveOptions(routeOptions, Object.fromEntries(given));
  const where = parseTarget(target);
  const route = routeOf(values, where.host);
  const approach = { target: where, route, patience: values.controlTimeout, waitNs, context };
  await Iperf3Server.use(approach, () => Promise.resolve());
}

/** Runs one assignment's probe. Its records carry the mesh's names, and any failure is a record. */
export async function* execute(
  assignment: Assignment,
  { signal, deadline, waitNs = 0, once, onTraffic }: Execution,
): AsyncGenerator<Outcome, void> {
  const { task, target } = assignment;
  const stop = new AbortController();
  const unlisten = onAbort(signal, () => {
    stop.abort();
  });
  const traces = new WeakMap<ResultRecord, PacketTrace>();
  const context: ProbeContext = {
    signal: stop.signal,
    ...(typeof deadline === 'function' ? { readDeadline: deadline } : { deadline }),
  };
  context.onPackets = (record, trace) => traces.set(record, trace);
  const outcomeOf = (record: ResultRecord): Outcome => {
    const trace = traces.get(record);
    traces.delete(record);
    return { record: renamed(record, assignment), trace };
  };
  if (task.probe.heavy) {
    context.onProgress = ({ fraction, text }) => {
      if (fraction !== null || text === 'sending') onTraffic?.();
    };
  }
  const startMs = Date.now();
  let first: Pick<ResultRecord, 'start' | 'end'> | undefined;
  try {
    const values = resolveOptions(task.probe.options, task.inputs);
    if (task.probe.heavy) {
      const mayWaitNs = typeof values.wait === 'number' ? values.wait : waitNs;
      const asked = monotonicNow();
      if (values.protocol === 'iperf3') await awaitIperf3(assignment, mayWaitNs, context);
      values.wait = Math.max(0, mayWaitNs - between(asked, monotonicNow()));
    }
    for await (const record of (await task.probe.load()).run(target, values, context)) {
      first ??= { start: record.start, end: record.end };
      if (once && values.continuous) {
        stop.abort();
        // The next report had already begun.
        if (record.start >= first.end && record.start !== first.start) continue;
      }
      yield outcomeOf(record);
    }
    // A continuous test that is stopped before its first packet owes no record.
    if (!first && (once || !values.continuous)) {
      throw signal?.aborted
        ? interrupted()
        : new GaugeError('no-result', 'local', 'The test ended before anything was measured.');
    }
  } catch (error) {
    for (const record of unrunRecords(assignment, error, startMs, Date.now())) yield { record };
  } finally {
    unlisten();
  }
}
