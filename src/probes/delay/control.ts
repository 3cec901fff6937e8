import { randomBytes } from 'node:crypto';
import { readWallClock } from '../../engine/clock.js';
import { GaugeError } from '../../errors.js';
import type { Connection } from '../../net/connection.js';
import type { Exchange } from '../../protocols/exchange.js';
import type { Channel } from '../../protocols/owamp/channel.js';
import { Accept, refusalError } from '../../protocols/owamp/codes.js';
import { ask, timeAnswer, whyAnswer, writeMessage } from '../../protocols/owamp/extension.js';
import {
  requestSession,
  timeInSid,
  type SessionAnswer,
  type SessionRequest,
} from '../../protocols/owamp/request.js';
import { greetServer, type Credentials, type Setup } from '../../protocols/owamp/setup.js';
import { formatDuration } from '../../units/duration.js';
import { between, instant, monotonicNow, type Duration, type Instant } from '../../units/time.js';

/** The server's clock minus the client's lies within `boundNs` of `offsetNs`. */
export interface ClockReading {
  offsetNs: number;
  boundNs: number;
}

export function describeOffset({ offsetNs, boundNs }: ClockReading): string {
  const side = offsetNs > 0 ? 'ahead of' : 'behind';
  const size = `${formatDuration(Math.abs(offsetNs))} (± ${formatDuration(boundNs)})`;
  return `The peer's clock is ${size} ${side} this host's`;
}

function readingOf(before: Instant, theirs: Instant, after: Instant): ClockReading {
  const boundNs = Math.ceil(between(before, after) / 2);
  return { offsetNs: between(before, theirs) - boundNs, boundNs };
}

/** A client's end of an OWAMP control connection. */
export class Control {
  /** What is known of the server's clock. */
  clock: ClockReading | undefined;
  /** What the server adds to start times, to put them on its own clock. */
  shiftNs = 0;
  readonly channel: Channel;
  readonly extended: boolean;

  private constructor(
    readonly connection: Connection,
    readonly setup: Setup,
    readonly patience: Duration,
    /** At least one round trip. */
    readonly setupNs: number,
  ) {
    this.channel = setup.channel;
    this.extended = setup.extended;
  }

  static async open(
    connection: Connection,
    patience: Duration,
    precise: boolean,
    credentials: Credentials,
  ): Promise<Control> {
    const began = monotonicNow();
    const setup = await connection.run(
      greetServer(credentials, randomBytes),
      patience,
      "the server's OWAMP greeting",
    );
    const control = new Control(connection, setup, patience, between(began, monotonicNow()));
    if (control.extended) await control.#tune(precise);
    return control;
  }

  run<Result>(
    exchange: Exchange<Result>,
    what: string,
    patienceNs: number = this.patience,
  ): Promise<Result> {
    return this.connection.run(exchange, patienceNs, what);
  }

  async request(request: SessionRequest): Promise<SessionAnswer> {
    const before = readWallClock();
    const answer = await this.run(
      requestSession(this.channel, request),
      'an answer to the request',
    );
    if (answer.accept !== Accept.ok) throw await this.refusal('the session', answer.accept);
    if (!this.extended && request.serverReceives) {
      const reading = readingOf(before, timeInSid(answer.sid, before), readWallClock());
      this.#checkStockClock(reading, request.timeout);
    }
    return answer;
  }

  async refusal(what: string, accept: number): Promise<GaugeError> {
    const why = this.extended
      ? await this.run(ask(this.channel, { ask: 'why' }, whyAnswer), 'a reason').catch(
          () => undefined,
        )
      : undefined;
    return refusalError(what, accept, why?.reason);
  }

  /** Two pathgauge hosts agree on when a session starts, however far apart their clocks are. */
  async #tune(precise: boolean): Promise<void> {
    const before = readWallClock();
    const { unixNs } = await this.run(
      ask(this.channel, { ask: 'time' }, timeAnswer),
      "the server's time",
    );
    this.clock = readingOf(before, instant(BigInt(unixNs)), readWallClock());
    if (Math.abs(this.clock.offsetNs) > this.clock.boundNs) this.shiftNs = this.clock.offsetNs;
    await this.run(
      writeMessage(this.channel, { ask: 'tune', shiftNs: this.shiftNs, precise }),
      'the server',
    );
  }

  /** A stock server throws away packets whose stamps are off by the timeout, and calls them lost. */
  #checkStockClock(reading: ClockReading, timeout: Duration): void {
    this.clock = reading;
    if (Math.abs(reading.offsetNs) - reading.boundNs < timeout / 2) return;
    throw new GaugeError(
      'clock-offset',
      'peer',
      `${describeOffset(reading)}, so this server would report loss that is not there. ` +
        'Synchronize the clocks, or give a --timeout of more than twice the offset.',
    );
  }
}
