import { readdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { Gauge, Registry, type Metric } from 'prom-client';
import type { ResultRecord } from '../../record/record.js';
import type { Family, Labels } from './families.js';
import { Paths } from './paths.js';
import { checkRemoteWrite, withEnvironment, type RemoteWriteSettings } from './receiver.js';
import { RemoteWriter, type ExportLog, type WriteLimits } from './remote-writer.js';

export type { RemoteWriteSettings };

export interface ExporterOptions {
  /** Settings, or only a URL. */
  remoteWrite?: RemoteWriteSettings | string | undefined;
  log: ExportLog;
  /** The `instance` label of written samples. By default a collector's, which no agent's name can equal. */
  instance?: string;
  limits?: Partial<WriteLimits> & { series?: number };
}

interface Value {
  labels?: Labels;
  value: number;
}

/** Null or undefined leaves the gauge out of a scrape. */
export type Reading = number | boolean | null | undefined | readonly Value[];

type Heading = Pick<Family, 'name' | 'help' | 'type'>;

/** Hands prom-client finished values. Its own store would hash 100,000 label sets for each scrape. */
function metricOf(heading: Heading, values: readonly Value[]): Metric {
  const metric = new Gauge({ name: heading.name, help: heading.help, registers: [] });
  return Object.assign(metric, { get: () => Promise.resolve({ ...heading, values }) });
}

/** Turns records into Prometheus series, for scrapes and for remote write. */
export class Exporter {
  readonly contentType: string = Registry.PROMETHEUS_CONTENT_TYPE;
  readonly #paths: Paths;
  readonly #readers = new Map<string, { help: string; read: () => Reading | Promise<Reading> }>();
  #writer: RemoteWriter | undefined;
  #retiring: Promise<unknown> = Promise.resolve();
  #overLimit = 0;

  /** Throws a usage error for a bad URL, tenant or token file. */
  constructor(private readonly options: ExporterOptions) {
    this.#paths = new Paths(options.limits?.series);
    this.update(options.remoteWrite);
    this.#addOwnGauges();
  }

  /** For a reload. Queued samples go to the new place. If it throws, the old settings stay. */
  update(wanted: ExporterOptions['remoteWrite']): void {
    const remoteWrite =
      wanted && withEnvironment(typeof wanted === 'string' ? { url: wanted } : wanted);
    if (!remoteWrite) {
      this.#retiring = Promise.all([this.#retiring, this.#writer?.close()]).then(() => undefined);
      this.#writer = undefined;
      return;
    }
    checkRemoteWrite(remoteWrite);
    const { instance = `collector:${hostname()}`, log, limits } = this.options;
    this.#writer ??= new RemoteWriter(remoteWrite, { job: 'pathgauge', instance }, log, limits);
    this.#writer.settings = remoteWrite;
  }

  /** Give each record once: counters add up. */
  observe(record: ResultRecord): void {
    const change = this.#paths.observe(record, Date.now());
    if (change) this.#writer?.add(change);
    else if (this.#overLimit++ === 0) {
      this.options.log.warn('There are too many Prometheus series, so some paths are left out.');
    }
  }

  /** Adds `pathgauge_NAME`, read at each scrape. A name that ends in `_total` is a counter. */
  gauge(name: string, help: string, read: () => Reading | Promise<Reading>): void {
    this.#readers.set(`pathgauge_${name}`, { help, read });
  }

  /** The text of a scrape. */
  async metrics(): Promise<string> {
    const registry = new Registry();
    for (const [name, { help, read }] of this.#readers) {
      // A gauge that cannot be read, as with a database that is down, must not hide the others.
      const reading = await Promise.resolve()
        .then(read)
        .catch(() => null);
      if (reading === null || reading === undefined) continue;
      const values = typeof reading === 'object' ? reading : [{ value: Number(reading) }];
      const type = name.endsWith('_total') ? 'counter' : 'gauge';
      registry.registerMetric(metricOf({ name, help, type }, values));
    }
    const families = new Map<Family, Value[]>();
    for (const path of this.#paths.current(Date.now())) {
      for (const { family, labels, value } of path.series.values()) {
        const values = families.get(family) ?? [];
        values.push({ labels: { ...path.labels, ...labels }, value });
        families.set(family, values);
      }
    }
    for (const [family, values] of families) registry.registerMetric(metricOf(family, values));
    return registry.metrics();
  }

  /** Gives remote write a few seconds to empty its queue. */
  async close(): Promise<void> {
    await Promise.all([this.#retiring, this.#writer?.close()]);
  }

  // Not prom-client's default metrics: they sample the event loop 100 times a second, for ever.
  #addOwnGauges(): void {
    this.#readers
      .set('process_resident_memory_bytes', {
        help: 'Resident memory.',
        read: () => process.memoryUsage.rss(),
      })
      .set('process_start_time_seconds', {
        help: 'When the process started.',
        read: () => performance.timeOrigin / 1e3,
      })
      .set('process_open_fds', {
        help: 'Open file descriptors.',
        read: async () => (await readdir('/proc/self/fd')).length - 1,
      })
      .set('process_cpu_seconds_total', {
        help: 'User and system time.',
        read() {
          const { user, system } = process.cpuUsage();
          return (user + system) / 1e6;
        },
      });
    this.gauge(
      'records_over_limit_total',
      'Records left out by the limit on series.',
      () => this.#overLimit,
    );
    this.gauge(
      'remote_write_queued_samples',
      'Samples that wait to be written.',
      () => this.#writer?.counts.queued,
    );
    this.gauge('remote_write_samples_total', 'Samples that left the queue, by outcome.', () => {
      const counts = this.#writer?.counts;
      const outcomes = ['written', 'refused', 'dropped'] as const;
      return counts && outcomes.map((outcome) => ({ labels: { outcome }, value: counts[outcome] }));
    });
  }
}
