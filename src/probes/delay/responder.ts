import { readWallClock } from '../../engine/clock.js';
import { GaugeError, messageOf } from '../../errors.js';
import type { Connection } from '../../net/connection.js';
import { protocolError, type Exchange } from '../../protocols/exchange.js';
import { openChannel, writePart, type Channel } from '../../protocols/owamp/channel.js';
import { Accept, acceptFor, Command } from '../../protocols/owamp/codes.js';
import {
  question,
  readMessage,
  writeMessage,
  writeSendLog,
} from '../../protocols/owamp/extension.js';
import {
  readFetchRequest,
  refuseFetch,
  writeSessionData,
  type SessionData,
} from '../../protocols/owamp/fetch.js';
import { readRequest, writeAnswer } from '../../protocols/owamp/request.js';
import { greetClient } from '../../protocols/owamp/setup.js';
import { blockOf, readStop, writeStop } from '../../protocols/owamp/start-stop.js';
import { CommandLoop } from '../../server/command-loop.js';
import { termsFor } from '../../server/logins.js';
import type { Claim } from '../../server/quotas.js';
import type { ServerContext } from '../../server/service.js';
import { sleep } from '../../units/sleep.js';
import { between, monotonicNow, seconds } from '../../units/time.js';
import { ServedSession, type Client } from './served-session.js';
import type { SessionStore } from './session-store.js';

/** Spinning for many streams would take a core from all of them. */
const MOST_PRECISE_SESSIONS = 8;
/** The client should be the one to stop a test, so the server waits a little longer. */
const END_DELAY = seconds(1);
/** A request that is read to its end leaves the connection in step, so the client can ask why. */
const SLOTS_ALWAYS_READ = 1024;

/** A server's end of one OWAMP control connection. */
export class Responder {
  readonly #connection: Connection;
  readonly #context: ServerContext;
  readonly #store: SessionStore;
  readonly #loop: CommandLoop;
  #channel: Channel = openChannel;
  #client: Client;
  /** Requested or running. */
  #sessions: ServedSession[] = [];
  /** Of the last test, with results that this client has fetched or that only it can want. */
  #spent: ServedSession[] = [];
  #lastRefusal = 'nothing was refused.';

  constructor(connection: Connection, context: ServerContext, store: SessionStore) {
    this.#connection = connection;
    this.#context = context;
    this.#store = store;
    this.#loop = new CommandLoop('OWAMP', connection, context);
    const { remoteAddress: address, localAddress: called } = connection;
    this.#client = { address, called, mode: 'open', extended: false, shiftNs: 0, precise: true };
  }

  /** Ends only by rejecting, with the reason why the connection ended. */
  async serve(): Promise<never> {
    const { settings } = this.#context;
    try {
      const terms = termsFor(this.#context, this.#client.address, 'owamp');
      const { channel, mode, keys, user } = await this.#run(greetClient(terms), 'the set-up');
      this.#channel = channel;
      this.#client = { ...this.#client, mode, keys, user };
      return await this.#loop.run(channel, {
        idleTimeout: settings.idleTimeout,
        holding: () => this.#sessions.length > 0,
        obey: (first) => this.#obey(first),
      });
    } finally {
      for (const session of [...this.#sessions, ...this.#spent]) this.#store.drop(session);
    }
  }

  #run<Result>(exchange: Exchange<Result>, what = 'the rest of a command'): Promise<Result> {
    return this.#connection.run(exchange, this.#context.settings.controlTimeout, what);
  }

  #obey(first: Buffer): Promise<void> {
    switch (first.readUInt8(0)) {
      case Command.requestSession:
        return this.#request(first);
      case Command.startSessions:
        return this.#runSessions();
      case Command.fetchSession:
        return this.#fetch(first);
      case Command.extension:
        return this.#answer(first);
      default:
        throw protocolError(`Command ${first.readUInt8(0)} is unknown, or out of turn.`);
    }
  }

  async #request(first: Buffer): Promise<void> {
    const channel = this.#channel;
    const maxSlots = Math.max(this.#context.settings.maxSlots, SLOTS_ALWAYS_READ);
    const limits = { near: readWallClock(), maxSlots };
    const request = await this.#run(readRequest(channel, first, limits)).catch(
      async (error: unknown) => {
        if (error instanceof GaugeError && ['limit', 'unsupported'].includes(error.code)) {
          await this.#run(writeAnswer(channel, { accept: acceptFor(error) }));
        }
        throw error;
      },
    );
    for (const session of this.#spent.splice(0)) this.#store.drop(session);

    let session: ServedSession;
    try {
      session = new ServedSession(request, this.#client, this.#context);
      this.#store.add(session);
    } catch (error) {
      this.#lastRefusal = messageOf(error);
      return this.#run(writeAnswer(channel, { accept: this.#loop.refused(error) }));
    }
    this.#sessions.push(session);
    this.#loop.accepted();
    await this.#run(
      writeAnswer(channel, { accept: Accept.ok, port: session.port, sid: session.request.sid }),
    );
  }

  async #runSessions(): Promise<void> {
    const channel = this.#channel;
    const { settings, quotas } = this.#context;
    const sessions = this.#sessions;
    await this.#run(channel.endRead());
    const precise = this.#client.precise && quotas.used('sessions') <= MOST_PRECISE_SESSIONS;
    const ends = sessions.map((session) => session.start(precise));
    const leftNs =
      ends.reduce((most, end) => Math.max(most, between(monotonicNow(), end)), 0) + END_DELAY;
    await this.#run(writePart(channel, blockOf(Accept.ok)));

    const expected = sessions
      .map(({ request }) => request)
      .filter((request) => request.serverReceives);
    const patienceNs = leftNs + settings.controlTimeout;
    const theirs = this.#connection.run(readStop(channel, expected), patienceNs, 'Stop-Sessions');
    const stopped = new AbortController();
    const wake = (): void => {
      stopped.abort();
    };
    theirs.then(wake, wake);
    await sleep(leftNs, stopped.signal);

    const accounts = sessions.flatMap((session) => session.stopSending() ?? []);
    await this.#run(writeStop(channel, { accept: Accept.ok, accounts })).catch(() => undefined);
    const stop = await theirs;
    for (const session of sessions) {
      if (stop.accept === Accept.ok) session.finish(stop.accounts);
      // A stock client cannot ask for a sender's stamps.
      if (session.received ?? (stop.accept === Accept.ok && this.#client.extended)) {
        this.#store.expire(session, settings.keepResults);
        if (session.sent) this.#spent.push(session);
      } else {
        this.#store.drop(session);
      }
    }
    this.#sessions = [];
  }

  async #fetch(first: Buffer): Promise<void> {
    const wanted = await this.#run(readFetchRequest(this.#channel, first));
    const session = this.#store.find(this.#client, 'received', wanted.sid);
    if (!session) return this.#run(refuseFetch(this.#channel));
    let claim: Claim;
    try {
      claim = this.#context.quotas.claim(this.#client.address, {
        memory: session.copyBytes(wanted),
      });
    } catch (error) {
      this.#lastRefusal = messageOf(error);
      return this.#run(refuseFetch(this.#channel, acceptFor(error)));
    }
    let data: SessionData | undefined;
    try {
      data = session.fetch(wanted);
      if (data)
        await this.#run(writeSessionData(this.#channel, data), 'the client to take its results');
    } finally {
      claim.release();
    }
    if (!data) return this.#run(refuseFetch(this.#channel));
    if (data === session.received?.data && !this.#spent.includes(session))
      this.#spent.push(session);
  }

  async #answer(first: Buffer): Promise<void> {
    const channel = this.#channel;
    const asked = await this.#run(readMessage(channel, first, question));
    const reply = (message: object): Promise<void> => this.#run(writeMessage(channel, message));
    switch (asked.ask) {
      case 'time':
        return reply({ unixNs: String(readWallClock()) });
      case 'tune':
        this.#client = {
          ...this.#client,
          extended: true,
          shiftNs: asked.shiftNs,
          precise: asked.precise,
        };
        return;
      case 'why':
        return reply({ reason: this.#lastRefusal });
      default: {
        const session = this.#store.find(this.#client, asked.ask, Buffer.from(asked.sid, 'hex'));
        const result = session?.[asked.ask];
        if (!result) throw protocolError('The client asked for the results of an unknown session.');
        await reply(result.notes);
        if ('log' in result)
          await this.#run(writeSendLog(channel, result.log), 'the client to take its results');
      }
    }
  }
}
