import { errnoOf, GaugeError } from '../../errors.js';
import type { Path } from '../../mesh/mesh.js';
import type { Duration } from '../../units/time.js';

interface Common {
  name: string;
  /** For one try. */
  timeout: Duration;
  /** The age at which a notice is no longer tried. */
  giveUp: Duration;
}

export interface Endpoint {
  host: string;
  port: number;
}

export interface MailAction extends Common {
  type: 'mail';
  server: Endpoint;
  from: string;
  to: string[];
  tls: 'starttls' | 'implicit' | 'off';
  caFile: string | undefined;
  login: { user: string; passwordFile: string } | undefined;
}

export interface WebhookAction extends Common {
  type: 'webhook';
  /** The URL of a chat service is itself the secret, so it may come from a file. */
  url: string | { file: string };
  secret: { header: string; file: string } | undefined;
  caFile: string | undefined;
}

export interface TrapAction extends Common {
  type: 'trap';
  server: Endpoint;
  community: string | { file: string };
  inform: boolean;
}

export interface TestAction extends Common {
  type: 'test';
  task: string;
  /** Those of the task. */
  paths: readonly Path[];
}

/** What an alarm rule can name in `notify`. */
export type Action = MailAction | WebhookAction | TrapAction | TestAction;

/** Asks the agent `from` to run one of its tasks. A repeated `id` runs nothing more. */
export interface FollowUpRequest extends Path {
  id: string;
  task: string;
}

/** Resolves once the run has begun. */
export type FollowUp = (request: FollowUpRequest, signal: AbortSignal) => Promise<void>;

/** A failure that a later try may not meet, be it only after someone has mended a setting. */
export const setback = (message: string): GaugeError => new GaugeError('action', 'peer', message);

/** The receiver will never take this notice, so it must not hold up those behind it. */
export const rejection = (message: string): GaugeError =>
  new GaugeError('rejected', 'peer', message);

export const isRejection = (error: unknown): boolean => errnoOf(error) === 'rejected';
