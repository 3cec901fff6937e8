import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import type { Connection } from '../net/connection.js';
import { protocolError } from '../protocols/exchange.js';
import { BLOCK, type Channel } from '../protocols/owamp/channel.js';
import { acceptFor } from '../protocols/owamp/codes.js';
import { between, monotonicNow, plus, type Duration } from '../units/time.js';
import type { ServerContext } from './service.js';

/** A refused request may have cost a whole schedule, and holds no quota that would slow the next. */
const MOST_REFUSALS = 16;

export interface Commands {
  /** The wait for a command while nothing is held. */
  idleTimeout: Duration;
  /** Whether there are sessions that were accepted and are not yet started. */
  holding(): boolean;
  /** Carries out the command that begins with this block. Gives the next one's, if it read that. */
  obey(first: Buffer): Promise<Buffer | undefined> | Promise<void>;
}

/** Takes one client's OWAMP or TWAMP commands in turn, so that it cannot crowd out the others. */
export class CommandLoop {
  readonly #service: string;
  readonly #connection: Connection;
  readonly #context: ServerContext;
  #refusals = 0;

  constructor(service: string, connection: Connection, context: ServerContext) {
    this.#service = service;
    this.#connection = connection;
    this.#context = context;
  }

  /** Ends only by rejecting, with the reason why the connection ended. */
  async run(channel: Channel, commands: Commands): Promise<never> {
    let startBy = monotonicNow();
    let ahead: Buffer | undefined;
    while (this.#refusals < MOST_REFUSALS) {
      // Sessions that are never started must not hold their share, whatever else is asked.
      const holding = commands.holding();
      const patience = holding ? between(monotonicNow(), startBy) : commands.idleTimeout;
      if (patience <= 0) throw protocolError('The sessions were requested, but never started.');
      const what = holding ? 'Start-Sessions' : 'a command';
      const first = ahead ?? (await this.#connection.run(channel.read(BLOCK), patience, what));
      if (!holding) startBy = plus(monotonicNow(), this.#context.settings.controlTimeout);
      ahead = (await commands.obey(first)) ?? undefined;
      // Commands sent in one piece would otherwise all run before any other client's.
      await setImmediate();
    }
    throw protocolError(`${MOST_REFUSALS} requests in a row were refused.`);
  }

  accepted(): void {
    this.#refusals = 0;
  }

  /** Counts and logs a refusal, and gives its Accept code. */
  refused(error: unknown): number {
    this.#refusals++;
    const client = this.#connection.remoteAddress;
    this.#context.log(
      'warn',
      `${this.#service}: refused a session to ${client}: ${messageOf(error)}`,
    );
    return acceptFor(error);
  }
}
