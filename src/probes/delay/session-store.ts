import { GaugeError } from '../../errors.js';
import type { Duration } from '../../units/time.js';
import type { Client, ServedSession } from './served-session.js';

const keyOf = ({ address, user }: Client, role: 'sent' | 'received', sid: Buffer): string =>
  JSON.stringify([address, user ?? null, role, sid.toString('hex')]);

const keyOfSession = ({ client, request }: ServedSession): string =>
  keyOf(client, request.serverSends ? 'sent' : 'received', request.sid);

/** A server's sessions. Only the address and user that asked for one find it, on any connection. */
export class SessionStore {
  readonly #entries = new Map<string, { session: ServedSession; expiry?: NodeJS.Timeout }>();

  /** Closes and refuses a session whose SID the client has in use. */
  add(session: ServedSession): void {
    const key = keyOfSession(session);
    if (this.#entries.has(key)) {
      session.close();
      throw new GaugeError('refused', 'peer', 'The SID of the request is already in use.');
    }
    this.#entries.set(key, { session });
  }

  find(client: Client, role: 'sent' | 'received', sid: Buffer): ServedSession | undefined {
    return this.#entries.get(keyOf(client, role, sid))?.session;
  }

  /** Lets the session go after this time. */
  expire(session: ServedSession, after: Duration): void {
    const entry = this.#entries.get(keyOfSession(session));
    if (entry?.session !== session) return;
    clearTimeout(entry.expiry);
    entry.expiry = setTimeout(() => {
      this.drop(session);
    }, after / 1e6).unref();
  }

  drop(session: ServedSession): void {
    const key = keyOfSession(session);
    if (this.#entries.get(key)?.session === session) this.#remove(key);
  }

  close(): void {
    for (const key of this.#entries.keys()) this.#remove(key);
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    clearTimeout(entry?.expiry);
    entry?.session.close();
    this.#entries.delete(key);
  }
}
