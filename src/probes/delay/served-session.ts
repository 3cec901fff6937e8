import { randomBytes } from 'node:crypto';
import { readWallClock } from '../../engine/clock.js';
import type { Stream } from '../../engine/stream.js';
import { LAST_SEQUENCE, type FetchRequest, type SessionData } from '../../protocols/owamp/fetch.js';
import { RECORD_BYTES } from '../../protocols/owamp/packet-records.js';
import { createSid, dscpOf, type SessionRequest } from '../../protocols/owamp/request.js';
import type { SendAccount } from '../../protocols/owamp/start-stop.js';
import { SENT_TTL } from '../../protocols/owamp/test-packet.js';
import { scheduleOffsets } from '../../schedule/offsets.js';
import type { Claim } from '../../server/quotas.js';
import type { ServerContext } from '../../server/service.js';
import { openTestStream } from '../../streams/open.js';
import { between, plus, seconds, type Monotonic } from '../../units/time.js';
import { admit, admitTimes } from './admission.js';
import type { Login } from './packet-form.js';
import { ReceiveSession, type Received } from './receive-session.js';
import { SendSession, type Sent } from './send-session.js';

/** What the server knows of the client behind a control connection. */
export interface Client extends Login {
  address: string;
  /** The server's address that it called. */
  called: string;
  /** It is pathgauge, and has tuned the two fields below. */
  extended: boolean;
  shiftNs: number;
  precise: boolean;
}

/** One session in a server, from its request until its results are let go. */
export class ServedSession {
  readonly request: SessionRequest;
  readonly port: number;
  sent: Sent | undefined;
  received: Received | undefined;
  readonly #claim: Claim;
  readonly #stream: Stream;
  readonly #offsetsNs: Float64Array;
  #sender: SendSession | undefined;
  #receiver: ReceiveSession | undefined;

  /** Throws the reason for a refusal. */
  constructor(
    asked: SessionRequest,
    readonly client: Client,
    { settings, quotas }: ServerContext,
  ) {
    this.#claim = quotas.claim(client.address, admit(asked, client.address, settings, client.mode));
    let stream: Stream | undefined;
    try {
      const now = readWallClock();
      const sid = asked.serverSends ? asked.sid : createSid(client.called, now, randomBytes(4));
      const offsetsNs = (this.#offsetsNs = scheduleOffsets(sid, asked.slots, asked.packets));
      const startNs = between(now, plus(asked.start, client.shiftNs));
      const times = {
        firstNs: startNs + (offsetsNs[0] ?? 0),
        lastNs: startNs + (offsetsNs.at(-1) ?? 0),
      };
      // pathgauge's clock offset is allowed for, and it reports a late start as skipped packets.
      admitTimes(
        times,
        client.extended ? settings.maxDuration : Math.max(asked.timeout, seconds(1)),
        settings,
      );

      const marks = { origin: asked.start, dscp: dscpOf(asked.typeP) ?? 0, ttl: SENT_TTL };
      this.#stream = stream = openTestStream({ ...settings, address: client.called }, marks);
      this.port = stream.port();
      // A sender behind NAT has another port than it says, so only its address is checked.
      stream.connect({
        address: client.address,
        port: asked.serverSends ? asked.receiver.port : 0,
      });
      const role = asked.serverSends ? 'sender' : 'receiver';
      this.request = { ...asked, sid, [role]: { ...asked[role], port: this.port } };
    } catch (error) {
      stream?.close();
      this.#claim.release();
      throw error;
    }
  }

  /** Returns when the session will be complete. */
  start(precise: boolean): Monotonic {
    const { shiftNs } = this.client;
    const parts = [this.#stream, this.request, this.#offsetsNs] as const;
    return this.request.serverSends
      ? (this.#sender = new SendSession(...parts, { shiftNs, precise }, this.client)).end
      : (this.#receiver = new ReceiveSession(
          ...parts,
          { senderNs: 0, receiverNs: shiftNs },
          this.client,
        )).end;
  }

  stopSending(): SendAccount | undefined {
    this.sent = this.#sender?.stop();
    return this.sent?.account;
  }

  /** From here on the session only takes memory. */
  finish(accounts: readonly SendAccount[]): void {
    const receiver = this.#receiver;
    this.#receiver = undefined;
    this.#claim.release('sessions', 'bandwidth');
    const account = accounts.find(({ sid }) => sid.equals(this.request.sid));
    this.received = receiver?.finish(account, !this.client.extended);
  }

  /** The memory that `fetch` takes for a part, which is a copy, if few packets are duplicated. */
  copyBytes({ first, last }: FetchRequest): number {
    if (first === 0 && last === LAST_SEQUENCE) return 0;
    return RECORD_BYTES * Math.max(0, Math.min(last + 1, this.request.packets) - first);
  }

  /** RFC 4656 §3.9: a part may be had at any time, the whole only after a normal end. */
  fetch({ first, last }: FetchRequest): SessionData | undefined {
    const data = this.received?.data;
    if (first === 0 && last === LAST_SEQUENCE) return data;
    if (!data) return this.#receiver?.soFar(first, last);
    return {
      ...data,
      records: data.records.filter(({ sequence }) => sequence >= first && sequence <= last),
    };
  }

  close(): void {
    this.#sender?.stop();
    this.#receiver?.close();
    this.#stream.close();
    this.#claim.release();
    this.#sender = this.#receiver = this.sent = this.received = undefined;
  }
}
