import { randomBytes } from 'node:crypto';
import { readWallClock } from '../../engine/clock.js';
import type { Stream } from '../../engine/stream.js';
import { GaugeError, interrupted } from '../../errors.js';
import type { SendLog } from '../../metrics/trace.js';
import type { Exchange } from '../../protocols/exchange.js';
import { Accept } from '../../protocols/owamp/codes.js';
import {
  ask,
  readSendLog,
  receiverNotes,
  senderNotes,
  type ReceiverNotes,
  type SenderNotes,
} from '../../protocols/owamp/extension.js';
import { fetchSession, type SessionData } from '../../protocols/owamp/fetch.js';
import {
  createSid,
  SID_BYTES,
  typePOf,
  type SessionRequest,
} from '../../protocols/owamp/request.js';
import { readStop, startSessions, writeStop, type Stop } from '../../protocols/owamp/start-stop.js';
import { SENT_TTL } from '../../protocols/owamp/test-packet.js';
import { meanGapNs, scheduleOffsets } from '../../schedule/offsets.js';
import type { SessionPlan } from '../../schedule/plan.js';
import { openTestStream, type Placement } from '../../streams/open.js';
import { onAbort, sleep, sleepUntil } from '../../units/sleep.js';
import {
  between,
  milliseconds,
  monotonicNow,
  plus,
  seconds,
  type Duration,
  type Instant,
  type Monotonic,
} from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import type { Control } from './control.js';
import { ReceiveSession } from './receive-session.js';
import { SendSession } from './send-session.js';

export type Direction = 'to' | 'from';

export interface TestSpec {
  directions: readonly Direction[];
  plan: SessionPlan;
  /** When the test begins; as soon as it can, if not given. */
  begin?: Instant;
  /** Follows the head, whose size depends on the mode. */
  paddingBytes: number;
  timeout: Duration;
  dscp: number;
  precise: boolean;
  placement: Omit<Placement, 'address'>;
}

/** All that is known of one direction. What a stock peer does not tell is missing. */
export interface Measured {
  data: SessionData;
  offsetsNs: Float64Array;
  log?: SendLog;
  sender?: SenderNotes;
  receiver?: ReceiverNotes;
  /** Why the session ended before its time. */
  cutShort?: unknown;
  /** The sender never said how many packets it sent. */
  unaccounted?: boolean;
  /** The peer's notes failed their HMAC check, and were left out. */
  notesForged?: boolean;
}

export type Outcome = Measured | { error: unknown };

/** Outages are what is being measured, so the closing words get more time than the opening ones. */
const CLOSING_PATIENCE = 3;
const PATIENCE_AFTER_ABORT = seconds(3);

const isForgery = (error: unknown): boolean =>
  error instanceof GaugeError && error.code === 'integrity';

/** The sessions of one test on one control connection, from request to results. */
export class OwampTest {
  readonly #control: Control;
  readonly #spec: TestSpec;
  readonly #streams: Stream[] = [];
  #sender: SendSession | undefined;
  #receiver: ReceiveSession | undefined;

  constructor(control: Control, spec: TestSpec) {
    this.#control = control;
    this.#spec = spec;
  }

  /** Rejects if the test could not start. After that, each direction succeeds or fails alone. */
  async run(context: ProbeContext): Promise<Partial<Record<Direction, Outcome>>> {
    let hangUp: NodeJS.Timeout | undefined;
    const release = onAbort(context.signal, () => {
      const { connection } = this.#control;
      if (!this.#sender && !this.#receiver) connection.abort(interrupted());
      // The results of a long test take a while, so only silence ends the wait for them.
      let { bytesRead } = connection;
      hangUp = setInterval(() => {
        if (connection.bytesRead === bytesRead) connection.abort(interrupted());
        ({ bytesRead } = connection);
      }, PATIENCE_AFTER_ABORT / 1e6);
    });
    try {
      await this.#start();
      return await this.#gather(await this.#runToStop(context));
    } finally {
      release();
      clearInterval(hangUp);
      this.#sender?.stop();
      this.#receiver?.close();
      for (const stream of this.#streams) stream.close();
    }
  }

  async #start(): Promise<void> {
    const control = this.#control;
    const { plan, directions, paddingBytes, timeout, dscp, precise } = this.#spec;
    // Time for three more round trips, and for both ends to work out the schedules.
    const leadNs = milliseconds(150) + 4 * control.setupNs + 500 * plan.count * directions.length;
    const start = plus(this.#spec.begin ?? plus(readWallClock(), leadNs), plan.startNs);
    const { localAddress, remoteAddress } = control.connection;
    const common = { slots: plan.slots, paddingBytes, start, timeout, typeP: typePOf(dscp) };
    const there = { address: remoteAddress, port: 0 };
    const open = (): Stream => {
      const placement = { ...this.#spec.placement, address: localAddress };
      const stream = openTestStream(placement, { origin: start, dscp, ttl: SENT_TTL });
      this.#streams.push(stream);
      return stream;
    };

    let startSending: (() => SendSession) | undefined;
    if (directions.includes('to')) {
      const stream = open();
      const request: SessionRequest = {
        ...common,
        serverSends: false,
        serverReceives: true,
        packets: plan.count,
        sender: { address: localAddress, port: stream.port() },
        receiver: there,
        sid: Buffer.alloc(SID_BYTES),
      };
      const { sid, port } = await control.request(request);
      const accepted = { ...request, sid, receiver: { ...there, port } };
      stream.connect(accepted.receiver);
      const offsetsNs = scheduleOffsets(sid, plan.slots, plan.count, plan.untilNs);
      startSending = () =>
        new SendSession(stream, accepted, offsetsNs, { shiftNs: 0, precise }, control.setup);
    }
    if (directions.includes('from')) {
      const sid = createSid(localAddress, readWallClock(), randomBytes(4));
      const offsetsNs = scheduleOffsets(sid, plan.slots, plan.count, plan.untilNs);
      // A short window of a slow Poisson stream may hold no packet.
      if (offsetsNs.length > 0) {
        const stream = open();
        stream.connect(there);
        const request: SessionRequest = {
          ...common,
          serverSends: true,
          serverReceives: false,
          packets: offsetsNs.length,
          sender: there,
          receiver: { address: localAddress, port: stream.port() },
          sid,
        };
        const sender = { ...there, port: (await control.request(request)).port };
        const shifts = { senderNs: control.shiftNs, receiverNs: 0 };
        this.#receiver = new ReceiveSession(
          stream,
          { ...request, sender },
          offsetsNs,
          shifts,
          control.setup,
        );
      }
    }
    if (!startSending && !this.#receiver) return;
    const accept = await control.run(startSessions(control.channel), 'the sessions to start');
    if (accept !== Accept.ok) throw await control.refusal('to start the test', accept);
    this.#sender = startSending?.();
  }

  async #runToStop({ signal, onProgress }: ProbeContext): Promise<Ending> {
    const control = this.#control;
    const [sender, receiver] = [this.#sender, this.#receiver];
    if (!sender && !receiver) return {};
    // Both ends must agree that the last packet has had its time, or one of them discards it.
    const { offsetNs, boundNs } = control.clock ?? { offsetNs: 0, boundNs: control.setupNs };
    // owampd writes its last losses down up to two mean gaps after their timeout, and never if it
    // is stopped before that.
    const lagNs = Math.min(2 * meanGapNs(this.#spec.plan.slots), seconds(1)) + milliseconds(500);
    const graceNs = sender && !control.extended ? lagNs : milliseconds(10);
    const marginNs = graceNs + boundNs + Math.abs(offsetNs - control.shiftNs);
    const began = monotonicNow();
    const leftNs = Math.max(
      ...[sender, receiver].map((end) => (end ? between(began, end.end) : 0)),
    );
    const end = plus(began, leftNs + marginNs);

    const over = new AbortController();
    const finish = (): void => {
      over.abort();
    };
    const release = onAbort(signal, finish);
    const patienceNs = leftNs + marginNs + this.#spec.timeout + CLOSING_PATIENCE * control.patience;
    const expected = receiver ? [receiver.request] : [];
    const theirs = control.run(
      readStop(control.channel, expected),
      'the end of the test',
      patienceNs,
    );
    // If the server stops first, the packets that are under way still get their time.
    void theirs
      .then(async ({ accept }) => {
        sender?.stop();
        if (accept === Accept.ok) await sleep(this.#spec.timeout + marginNs, over.signal);
      })
      .then(finish, finish);
    const progress =
      onProgress &&
      setInterval(() => {
        onProgress(this.#progress(began, end));
      }, 200);
    await sleepUntil(end, over.signal);
    await sleep(sender?.lastLatenessNs() ?? 0, over.signal);
    clearInterval(progress);
    release();
    finish();

    const cutShort = signal?.aborted && monotonicNow() < end ? interrupted() : undefined;
    const accounts = sender ? [sender.stop().account] : [];
    try {
      await control.run(writeStop(control.channel, { accept: Accept.ok, accounts }), 'the server');
      return { stop: await theirs, cutShort };
    } catch (broken) {
      return { broken };
    }
  }

  #progress(began: Monotonic, end: Monotonic): { fraction: number; text: string } {
    const counts = [
      this.#sender && `${this.#sender.sentSoFar()} sent`,
      this.#receiver && `${this.#receiver.receivedSoFar()} received`,
    ];
    const fraction = Math.min(1, between(began, monotonicNow()) / between(began, end));
    return { fraction, text: counts.filter(Boolean).join(', ') };
  }

  async #gather({ stop, cutShort, broken }: Ending): Promise<Partial<Record<Direction, Outcome>>> {
    const control = this.#control;
    const { channel, extended } = control;
    const closing = <T>(exchange: Exchange<T>): Promise<T> =>
      control.run(exchange, 'the results', CLOSING_PATIENCE * control.patience);
    const check = (): void => {
      if (!stop || stop.accept === Accept.ok) return;
      const message = `The server declared the test invalid (Accept ${stop.accept}). Its log may say why.`;
      throw new GaugeError('invalidated', 'peer', message);
    };

    const from = async (receiver: ReceiveSession): Promise<Measured> => {
      check();
      const { data, notes } = receiver.finish(stop?.accounts[0], false);
      const measured = {
        data,
        offsetsNs: receiver.offsetsNs,
        receiver: notes,
        cutShort: broken ?? cutShort,
        unaccounted: !stop,
      };
      if (!extended || !stop) return measured;
      try {
        const sid = data.request.sid.toString('hex');
        const sender = await closing(ask(channel, { ask: 'sent', sid }, senderNotes));
        return {
          ...measured,
          sender,
          log: await closing(readSendLog(channel, data.request.packets)),
        };
      } catch (error) {
        // The stamps in the packets still hold, and the record names them as the source.
        return { ...measured, notesForged: isForgery(error) };
      }
    };
    const to = async (sender: SendSession): Promise<Outcome> => {
      if (!stop) return { error: broken };
      check();
      const { log, notes } = sender.stop();
      const data = await closing(fetchSession(channel, sender.request));
      const sid = sender.request.sid.toString('hex');
      const measured = { data, offsetsNs: sender.offsetsNs, log, sender: notes, cutShort };
      if (!extended) return measured;
      return closing(ask(channel, { ask: 'received', sid }, receiverNotes)).then(
        (receiver) => ({ ...measured, receiver }),
        (error: unknown) => ({ ...measured, notesForged: isForgery(error) }),
      );
    };
    const failed = (error: unknown): Outcome => ({ error });
    return {
      from: this.#receiver && (await from(this.#receiver).catch(failed)),
      to: this.#sender && (await to(this.#sender).catch(failed)),
    };
  }
}

/** How the running phase ended: with the server's Stop-Sessions, or with a broken connection. */
interface Ending {
  stop?: Stop;
  cutShort?: unknown;
  broken?: unknown;
}
