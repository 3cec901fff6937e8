import { readWallClock } from '../engine/clock.js';
import { linkService } from '../link/service.js';
import { owampService } from '../probes/delay/service.js';
import { stampService } from '../probes/rtt/stamp-service.js';
import { twampService } from '../probes/rtt/twamp-service.js';
import { Access } from './access.js';
import { loadSecurity } from './logins.js';
import { Members } from './members.js';
import type { ServeSettings } from './options.js';
import { Quotas } from './quotas.js';
import type { Listener, Log, RunningService, Service } from './service.js';
import { throttled } from './throttled-log.js';

export interface Server {
  listeners: Listener[];
  /** Ends every test, and resolves when the sockets are closed. */
  close(): Promise<void>;
}

const SERVICES: readonly Service[] = [owampService, twampService, stampService, linkService];

/** Starts all of the services or none. */
export async function startServices(
  services: readonly Service[],
  settings: ServeSettings,
  log: Log,
  members = new Members(),
): Promise<Server> {
  const context = {
    settings,
    ...loadSecurity(settings),
    access: new Access(settings.allow),
    members,
    quotas: new Quotas(settings, members),
    log: throttled(log),
    runningSince: readWallClock(),
  };
  const running: RunningService[] = [];
  const close = async (): Promise<void> => {
    await Promise.all(running.splice(0).map((service) => service.close()));
  };
  try {
    for (const service of services) running.push(await service(context));
  } catch (error) {
    await close();
    throw error;
  }
  const listeners = running.map(({ service, address, port, transport }) => ({
    service,
    address,
    port,
    transport,
  }));
  return { listeners, close };
}

/** Answers every kind of test. */
export function startServer(settings: ServeSettings, log: Log, members?: Members): Promise<Server> {
  return startServices(SERVICES, settings, log, members);
}
