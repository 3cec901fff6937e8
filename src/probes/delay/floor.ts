import { hostname } from 'node:os';
import { resolveOptions } from '../../options/table.js';
import { OPEN_CREDENTIALS } from '../../protocols/owamp/modes.js';
import type { ResultRecord } from '../../record/record.js';
import { serveOptions, widestLimits } from '../../server/options.js';
import { startServices } from '../../server/server.js';
import type { Measurement } from './measure.js';
import { owampService } from './service.js';

/** A server in this process, for a test that shows the machine's own share of every figure. */
export async function serveFloor(job: Measurement): Promise<{
  job: Measurement;
  reword(record: ResultRecord): void;
  close(): Promise<void>;
}> {
  const { host } = job.target;
  const settings = resolveOptions(serveOptions, { ...widestLimits, bind: host, owampPort: 0 });
  const { modes, user = '', passphrase } = job.credentials ?? OPEN_CREDENTIALS;
  const passphrases = new Map(passphrase && [[user, passphrase]]);
  const server = await startServices(
    [(context) => owampService({ ...context, modes, passphrases })],
    { ...settings, ports: job.placement.ports },
    () => undefined,
  );
  const target = { host, port: server.listeners[0]?.port };
  return {
    job: { ...job, target, parameters: { ...job.parameters, floor: true } },
    reword(record) {
      record.source.name = record.destination.name = hostname();
      const warning = record.warnings?.find(({ code }) => code === 'clock-unsynchronized');
      if (!warning) return;
      warning.message =
        "This host's clock is not synchronized. Both ends of this test share it, but one-way " +
        'delays to other hosts would mean nothing. Run `pathgauge clock`.';
    },
    close: () => server.close(),
  };
}
