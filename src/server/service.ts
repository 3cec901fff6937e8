import type { Instant } from '../units/time.js';
import type { Access } from './access.js';
import type { Security } from './logins.js';
import type { Members } from './members.js';
import type { ServeSettings } from './options.js';
import type { Quotas } from './quotas.js';

export type Log = (level: 'info' | 'warn', message: string) => void;

/** What the services of one server share. */
export interface ServerContext extends Security {
  settings: ServeSettings;
  access: Access;
  members: Members;
  quotas: Quotas;
  log: Log;
  runningSince: Instant;
}

/** The server as one peer meets it. Its settings follow changes of the membership. */
export function contextFor(context: ServerContext, address: string): ServerContext {
  const { members } = context;
  return {
    ...context,
    get settings() {
      return members.settingsOf(address) ?? members.current?.settings ?? context.settings;
    },
  };
}

export interface Listener {
  service: string;
  address: string;
  port: number;
  transport: 'tcp' | 'udp';
}

export interface RunningService extends Listener {
  /** Ends every test, and resolves when the sockets are closed. */
  close(): Promise<void>;
}

/** Answers one kind of test. */
export type Service = (context: ServerContext) => Promise<RunningService>;
