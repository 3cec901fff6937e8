import { messageOf, quote } from '../../errors.js';
import type { Call } from '../../link/call.js';
import type { Link } from '../../link/link.js';
import type { Peer } from '../../link/method.js';
import type { Logger } from '../../log/log.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { Members } from '../../server/members.js';
import { refusal } from '../../server/request-limits.js';
import type { ServerContext } from '../../server/service.js';
import { RingOpen, RingOpened } from '../method.js';
import type { RingMessage } from '../protocol/messages.js';
import { AddressBook } from './addresses.js';
import { Channel, letterOf } from './channel.js';
import { Contact, type ContactOptions } from './contact.js';

export interface TransportOptions {
  self: string;
  log: Logger;
  /** Where the addresses of former members are kept. */
  dataDir: string;
  /** Those of the agent's server, which hands over the calls of other members. */
  members: Members;
  /** `message.from` has been checked against the link. It is never called from within `send`. */
  onMessage: (message: RingMessage) => void;
  /** The last link to the peer broke, or an attempt failed. Never called from within `send`. */
  onUnreachable: (peer: string) => void;
}

const isSameKey = (one?: Buffer, other?: Buffer): boolean =>
  one && other ? one.equals(other) : one === other;

/** Carries all rings' messages over the peer link. One may be lost, late or repeated. */
export class RingTransport {
  readonly #shared: ContactOptions;
  readonly #contacts = new Map<string, Contact>();
  readonly #named = new WeakSet<Link>();
  #phase: 'new' | 'open' | 'closed' = 'new';
  #lastUnsent: string | undefined;

  constructor({ self, log, dataDir, members, onMessage, onUnreachable }: TransportOptions) {
    const guarded =
      <Value>(listener: (value: Value) => void) =>
      (value: Value): void => {
        try {
          if (this.#phase === 'open') listener(value);
        } catch (err) {
          log.error({ err }, `A ring could not handle an event: ${messageOf(err)}`);
        }
      };
    this.#shared = {
      self,
      log,
      key: undefined,
      book: new AddressBook(dataDir, log, () => {
        for (const contact of this.#contacts.values()) contact.review();
      }),
      onMessage: guarded(onMessage),
      onUnreachable: guarded(onUnreachable),
    };
    members.rings = this.#answer.bind(this);
  }

  /** Nothing is sent or accepted before the first call. Links under another key are closed. */
  update(mesh: Pick<Mesh, 'hosts' | 'rings'>, key: Buffer | undefined): void {
    if (this.#phase === 'closed') return;
    this.#phase = 'open';
    const rekeyed = !isSameKey(key, this.#shared.key);
    this.#shared.key = key;
    this.#shared.book.follow(mesh);
    for (const contact of this.#contacts.values()) {
      if (rekeyed) contact.restart();
      else contact.review();
    }
  }

  /** Never waits and never throws. */
  send(to: string, message: RingMessage): void {
    if (this.#phase !== 'open') return;
    const { self, log } = this.#shared;
    if (to === self) {
      setImmediate(() => {
        this.#shared.onMessage(message);
      });
      return;
    }
    try {
      this.#contactOf(to).post(letterOf(message));
    } catch (error) {
      const text = `A message of ring ${message.ring} is not sent. ${messageOf(error)}`;
      if (text !== this.#lastUnsent) log.error(text);
      this.#lastUnsent = text;
    }
  }

  /** Why a host that answers takes no messages, such as another key. */
  refusalOf(peer: string): string | undefined {
    return this.#contacts.get(peer)?.refusal;
  }

  /** What was written to an open link still goes out. Never rejects. */
  close(): Promise<void> {
    this.#phase = 'closed';
    for (const contact of this.#contacts.values()) contact.close();
    this.#contacts.clear();
    return this.#shared.book.close();
  }

  #contactOf(peer: string): Contact {
    const contact = this.#contacts.get(peer) ?? new Contact(peer, this.#shared);
    this.#contacts.set(peer, contact);
    return contact;
  }

  async #answer(call: Call, peer: Peer, { settings }: ServerContext): Promise<void> {
    const { from, to } = await call.receive(RingOpen, settings.controlTimeout);
    this.#admit(peer, from, to);
    this.#named.add(peer.link);
    call.send(RingOpened, {});
    const contact = this.#contactOf(from);
    await contact.adopt(new Channel(peer.link, call));
    // Names that only callers have given must not pile up.
    if (contact.idle && !this.#shared.book.placeOf(from) && this.#contacts.get(from) === contact) {
      contact.close();
      this.#contacts.delete(from);
    }
  }

  #admit(peer: Peer, from: string, to: string): void {
    const { self, key, book } = this.#shared;
    if (this.#phase !== 'open') throw refusal('busy', 'The agent is starting or stopping.');
    if (!isSameKey(peer.key, key)) {
      throw refusal('key', "Only holders of the mesh's present key take part in rings.");
    }
    if (this.#named.has(peer.link)) throw refusal('refused', 'A link speaks for one host, once.');
    const advice = 'Compare the addresses in the two mesh files.';
    if (to !== self) {
      throw refusal('refused', `The agent there is ${quote(self)}, not ${quote(to)}. ${advice}`);
    }
    if (from === self || !book.fits(from, peer.address)) {
      const message = `To ${quote(self)}, the caller at ${peer.address} is not ${quote(from)}.`;
      throw refusal('refused', `${message} ${advice}`);
    }
  }
}
