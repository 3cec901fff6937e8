import { readWallClock } from '../../engine/clock.js';
import { GaugeError } from '../../errors.js';
import type { Connection } from '../../net/connection.js';
import { protocolError, type Exchange } from '../../protocols/exchange.js';
import { BLOCK, writePart } from '../../protocols/owamp/channel.js';
import { Accept } from '../../protocols/owamp/codes.js';
import { writeAnswer } from '../../protocols/owamp/request.js';
import type { Setup } from '../../protocols/owamp/setup.js';
import { blockOf } from '../../protocols/owamp/start-stop.js';
import { readTwampRequest, readTwampStop, TwampCommand } from '../../protocols/twamp/control.js';
import { CommandLoop } from '../../server/command-loop.js';
import type { ServerContext } from '../../server/service.js';
import { formatDuration } from '../../units/duration.js';
import { within } from '../../units/sleep.js';
import { TwampSession } from './twamp-session.js';

/** A server's end of one TWAMP control connection, after the set-up. */
export class TwampResponder {
  readonly #loop: CommandLoop;
  /** Requested or running. */
  #sessions: TwampSession[] = [];
  /** Sessions that REFWAIT ended, for which a Stop-Sessions may still account. */
  #lapsed = 0;

  /** `open` holds the server's sessions, since a stopped one outlives its connection. */
  constructor(
    private readonly connection: Connection,
    private readonly setup: Pick<Setup, 'channel' | 'mode' | 'keys'>,
    private readonly context: ServerContext,
    private readonly open: Set<TwampSession>,
  ) {
    this.#loop = new CommandLoop('TWAMP', connection, context);
  }

  /** Ends only by rejecting, with the reason why the connection ended. */
  async serve(): Promise<never> {
    try {
      return await this.#loop.run(this.setup.channel, {
        idleTimeout: this.context.settings.twampServwait,
        holding: () => this.#sessions.length > 0,
        obey: (first) => this.#obey(first),
      });
    } finally {
      for (const session of this.#sessions) session.close();
    }
  }

  #run<Result>(exchange: Exchange<Result>): Promise<Result> {
    const { controlTimeout } = this.context.settings;
    return this.connection.run(exchange, controlTimeout, 'the rest of a command');
  }

  #obey(first: Buffer): Promise<Buffer | undefined> | Promise<void> {
    const command = first.readUInt8(0);
    if (command === TwampCommand.requestSession) return this.#request(first);
    if (command === TwampCommand.startSessions) return this.#start();
    if (command === TwampCommand.stopSessions) return this.#stop(first, false);
    return this.#unexpected(`Command ${command} is unknown.`);
  }

  /** RFC 5357 §3.5 asks for this answer. The command's length is unknown, so nothing can follow. */
  async #unexpected(message: string): Promise<never> {
    await this.#run(writeAnswer(this.setup.channel, { accept: Accept.unsupported }));
    throw protocolError(message);
  }

  async #request(first: Buffer): Promise<void> {
    const { channel, mode, keys } = this.setup;
    const { localAddress, remoteAddress } = this.connection;
    const refuse = (error: unknown): Promise<void> =>
      this.#run(writeAnswer(channel, { accept: this.#loop.refused(error) }));
    const request = await this.#run(readTwampRequest(channel, first, readWallClock())).catch(
      (error: unknown) => {
        if (error instanceof GaugeError && error.code === 'unsupported') return error;
        throw error;
      },
    );
    if (request instanceof GaugeError) return refuse(request);

    let session: TwampSession;
    try {
      const client = { localAddress, remoteAddress, mode, keys };
      session = new TwampSession(request, client, this.context, this.open);
    } catch (error) {
      return refuse(error);
    }
    this.#sessions.push(session);
    this.#lapsed = 0;
    this.#loop.accepted();
    const { port, sid } = session;
    await this.#run(writeAnswer(channel, { accept: Accept.ok, port, sid }));
  }

  /** Returns after the test. If REFWAIT ended it, gives the block that the client sent next. */
  async #start(): Promise<Buffer | undefined> {
    const { channel } = this.setup;
    await this.#run(channel.endRead());
    if (this.#sessions.length === 0) {
      const accept = this.#loop.refused(protocolError('There is no session to start.'));
      await this.#run(writePart(channel, blockOf(accept)));
      return undefined;
    }
    const ended = Promise.all(this.#sessions.map((session) => session.reflect()));
    const { maxDuration, twampServwait, twampRefwait } = this.context.settings;
    const next = this.#run(writePart(channel, blockOf(Accept.ok))).then(() =>
      this.connection.run(channel.read(BLOCK), maxDuration + twampServwait, 'Stop-Sessions'),
    );
    const first = await Promise.race([next, ended.then(() => undefined)]);
    if (first) {
      const command = first.readUInt8(0);
      await (command === TwampCommand.stopSessions
        ? this.#stop(first, true)
        : this.#unexpected(`Command ${command} came where only Stop-Sessions may.`));
      return undefined;
    }
    // SERVWAIT applies again (§3.1). It counts from the last packet, so that with the defaults the
    // connection ends with its sessions, and the client does not take their end for loss.
    this.#lapsed = this.#sessions.splice(0).length;
    const silence = `No test packet came for ${formatDuration(twampRefwait)} (--twamp-refwait)`;
    return within(next, twampServwait - twampRefwait, undefined, () => {
      return new GaugeError('timeout', 'peer', `${silence}, and no command.`);
    });
  }

  async #stop(first: Buffer, running: boolean): Promise<void> {
    const { sessions } = await this.#run(readTwampStop(this.setup.channel, first));
    const expected = this.#sessions.length + this.#lapsed;
    if (sessions !== expected && (running || sessions !== 0)) {
      throw protocolError(`Stop-Sessions accounts for ${sessions} sessions of ${expected}.`);
    }
    this.#lapsed = 0;
    for (const session of this.#sessions.splice(0)) {
      if (running) session.stop();
      else session.close();
    }
  }
}
