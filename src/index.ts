import type * as alarms from './alarms/history.js';
import type * as costs from './analysis/cost/cost.js';
import type * as forecasts from './analysis/forecast/forecast.js';
import type * as links from './analysis/links/index.js';
import type * as diagnosis from './analysis/diagnose/diagnose.js';
import type * as ranking from './analysis/rank/rank.js';
import type * as dashboard from './web/dashboard.js';
import type * as states from './analysis/states.js';
import { usageError } from './errors.js';
import type { Mesh } from './mesh/mesh.js';
import { resolveOptions, type OptionInputs } from './options/table.js';
import { capacityProbe, type capacityOptions } from './probes/capacity/index.js';
import { commandProbe, type commandOptions } from './probes/command/index.js';
import { hostProbe, type hostOptions } from './probes/host/index.js';
import { delayProbe, type delayOptions } from './probes/delay/index.js';
import { collectProbe, streamProbe, type ProbeOptions } from './probes/library.js';
import { portProbe, type portOptions } from './probes/port/index.js';
import type { ProbeContext } from './probes/probe.js';
import { rttProbe, type rttOptions } from './probes/rtt/index.js';
import { snmpProbe, type snmpOptions } from './probes/snmp/index.js';
import { tcpProbe, type tcpOptions } from './probes/tcp/index.js';
import { traceProbe, type traceOptions } from './probes/trace/index.js';
import { udpProbe, type udpOptions } from './probes/udp/index.js';
import type { ResultRecord } from './record/record.js';
import { serveOptions } from './server/options.js';
import type { Server } from './server/server.js';
import type { Log } from './server/service.js';

export type { HistoryFilter } from './alarms/history.js';
export type { Notice } from './alarms/notice.js';
export type {
  Availability,
  AvailabilityOptions,
  LinkAvailability,
  LinkFilter,
  LinkState,
  SegmentState,
} from './analysis/links/index.js';
export type { Cost, CostOptions } from './analysis/cost/cost.js';
export {
  forecastOf,
  type Prediction,
  type PredictionOptions,
} from './analysis/forecast/contest.js';
export type { Forecast, ForecastOptions } from './analysis/forecast/forecast.js';
export type { Sample } from './analysis/forecast/predictors.js';
export type { Diagnosis, DiagnoseOptions } from './analysis/diagnose/diagnose.js';
export type { Cause, Finding } from './analysis/diagnose/finding.js';
export type { Quality, Thresholds } from './analysis/rank/quality.js';
export type { RankedHost, RankedPath, Ranking, RankOptions } from './analysis/rank/types.js';
export type { PathState, StateOptions } from './analysis/states.js';
export {
  openArchive,
  type Archive,
  type ArchiveEvent,
  type ArchiveOptions,
  type Entry,
  type Filter,
  type Retention,
  type Route,
  type Series,
  type SeriesPoints,
  type StoredRollup,
} from './archive/archive.js';
export { pointOfRecord, type Point } from './archive/point.js';
export { timelineOf, type Timeline } from './analysis/timeline.js';
export { figuresOf, type RollupFigures } from './archive/rollup/rollup.js';
export { clock, type ClockOptions, type ClockReport } from './clock/inspect.js';
export { GaugeError, type Failure, type Owner } from './errors.js';
export type { PacketTrace } from './metrics/trace.js';
export type { ProbeContext, Progress } from './probes/probe.js';
export type { Distribution, ResultRecord } from './record/record.js';
export type { Mesh, Server };

export type CapacityOptions = ProbeOptions<typeof capacityOptions>;
export type CommandOptions = ProbeOptions<typeof commandOptions>;
export type HostOptions = ProbeOptions<typeof hostOptions>;
export type DelayOptions = ProbeOptions<typeof delayOptions>;
export type RttOptions = ProbeOptions<typeof rttOptions>;
export type SnmpOptions = ProbeOptions<typeof snmpOptions>;
export type TcpOptions = ProbeOptions<typeof tcpOptions>;
export type TraceOptions = ProbeOptions<typeof traceOptions>;
export type PortOptions = ProbeOptions<typeof portOptions>;
export type UdpOptions = ProbeOptions<typeof udpOptions>;
export type ServeOptions = OptionInputs<typeof serveOptions> & { signal?: AbortSignal; log?: Log };

/**
 * One-way delay, loss and reordering by OWAMP: a record for each direction. Without a host it
 * measures this machine's own floor. It rejects only for a wrong call; a failed test is a record.
 */
export function delay(host?: string, options: DelayOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(delayProbe, host, options);
}

/** As `delay`, but yields each record when it is ready. Leaving the loop ends a continuous test. */
export function delayStream(
  host?: string,
  options: DelayOptions = {},
): AsyncGenerator<ResultRecord, void> {
  return streamProbe(delayProbe, host, options);
}

/** Round trips by TWAMP, TWAMP Light or STAMP, and each way of them: a list of one record. */
export function rtt(host: string, options: RttOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(rttProbe, host, options);
}

/** As `rtt`, but yields each record when it is ready. Leaving the loop ends a continuous test. */
export function rttStream(
  host: string,
  options: RttOptions = {},
): AsyncGenerator<ResultRecord, void> {
  return streamProbe(rttProbe, host, options);
}

/** Bottleneck capacity and available bandwidth from packet trains: a record for each direction. */
export function capacity(host: string, options: CapacityOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(capacityProbe, host, options);
}

/** TCP throughput: a record for each direction. */
export function tcp(host: string, options: TcpOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(tcpProbe, host, options);
}

/** The hops to a host and the path MTU: a list of one record. */
export function trace(host: string, options: TraceOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(traceProbe, host, options);
}

/** The state of a TCP port, given as `HOST:PORT`, and its connect time: a list of one record. */
export function port(target: string, options: PortOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(portProbe, target, options);
}

/** A device's interfaces by SNMP: a record for the device, and then one for each of those. */
export function snmp(host: string, options: SnmpOptions): Promise<ResultRecord[]> {
  return collectProbe(snmpProbe, host, options);
}

/** As `snmp`, but yields each record when it is ready. Leaving the loop ends a continuous test. */
export function snmpStream(host: string, options: SnmpOptions): AsyncGenerator<ResultRecord, void> {
  return streamProbe(snmpProbe, host, options);
}

/** UDP throughput and loss: a record for each direction, size and step. */
export function udp(host: string, options: UdpOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(udpProbe, host, options);
}

/** This host's load, memory and interface counters: a list of one record. */
export function host(options: HostOptions = {}): Promise<ResultRecord[]> {
  return collectProbe(hostProbe, undefined, options);
}

/** The figures that a program prints as JSON: a list of one record. */
export function command(options: CommandOptions): Promise<ResultRecord[]> {
  return collectProbe(commandProbe, undefined, options);
}

/** Answers every kind of test, until `close` is called or the signal aborts. */
export async function serve({
  signal,
  log = () => undefined,
  ...inputs
}: ServeOptions = {}): Promise<Server> {
  const { startServer } = await import('./server/server.js');
  const server = await startServer(resolveOptions(serveOptions, inputs), log);
  if (signal?.aborted) await server.close();
  else signal?.addEventListener('abort', () => void server.close(), { once: true });
  return server;
}

/**
 * The record of a session that was saved as an .owp file. It rejects with a `GaugeError` that names
 * the file and the cause, if the file cannot be read.
 */
export async function stats(
  file: string,
  { onPackets }: Pick<ProbeContext, 'onPackets'> = {},
): Promise<ResultRecord> {
  if (typeof file !== 'string') throw usageError('The first argument of stats() is a path.');
  const [{ readOwp }, { recordOf }] = await Promise.all([
    import('./owp/file.js'),
    import('./owp/to-record.js'),
  ]);
  const { record, trace } = recordOf(await readOwp(file));
  if (trace) onPackets?.(record, trace);
  return record;
}

/** The paths of one day or many, worst first, scored by queueing delay and loss as HADES does. */
export const rank: typeof ranking.rank = async (archive, options) =>
  (await import('./analysis/rank/rank.js')).rank(archive, options);

/** What changed in a period, on which paths and why, each finding with a sentence. */
export const diagnose: typeof diagnosis.diagnose = async (archive, options) =>
  (await import('./analysis/diagnose/diagnose.js')).diagnose(archive, options);

/** The next throughput, delay, round trip and loss of each series, each with its error. */
export const forecast: typeof forecasts.forecast = async (archive, options) =>
  (await import('./analysis/forecast/forecast.js')).forecast(archive, options);

/** How long a transfer takes from each source, the best first. An unmeasured path is unknown. */
export const cost: typeof costs.cost = async (archive, options) =>
  (await import('./analysis/cost/cost.js')).cost(archive, options);

/** The present state of each path that delay or rtt tests measure. */
export const pathStates: typeof states.pathStates = async (archive, options) =>
  (await import('./analysis/states.js')).pathStates(archive, options);

/** The present state of the mesh's links, or without any, of every measured pair of hosts. */
export const linkStates: typeof links.linkStates = async (...given) =>
  (await import('./analysis/links/index.js')).linkStates(...given);

/** How much of a month each link was up, down, uncertain or in maintenance. */
export const availability: typeof links.availability = async (...given) =>
  (await import('./analysis/links/index.js')).availability(...given);

/** The alarms that a collector or an agent has raised and not yet cleared, newest first. */
export const openAlarms: typeof alarms.openAlarms = async (archive) =>
  (await import('./alarms/history.js')).openAlarms(archive);

/** The notices of past alarms, newest first. */
export const alarmHistory: typeof alarms.alarmHistory = async (archive, filter) =>
  (await import('./alarms/history.js')).alarmHistory(archive, filter);

/** Reads and checks a mesh file. It rejects with every mistake and its line. */
export async function loadMesh(file: string): Promise<Mesh> {
  return (await import('./mesh/mesh.js')).loadMesh(file);
}

/** Serves the dashboard and its JSON API for an archive, on loopback unless `bind` is given. */
export const startDashboard: typeof dashboard.startDashboard = async (settings) =>
  (await import('./web/dashboard.js')).startDashboard(settings);
