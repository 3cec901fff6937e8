import { GaugeError, interrupted, messageOf, toFailure } from '../../errors.js';
import { openLink } from '../../link/client.js';
import { readKey } from '../../link/key.js';
import type { Link } from '../../link/link.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { ValueOf } from '../../protocols/peer/message.js';
import { formatTarget, type Target } from '../../units/address.js';
import { seconds } from '../../units/time.js';
import {
  COLLECTOR_PORT,
  Deliver,
  Piece,
  PIECE_BYTES,
  Receipt,
  type FollowUpAnswer,
  type FollowUpOrder,
} from './protocol.js';

const DIAL_PATIENCE = seconds(5);
/** A dead link shows much sooner, by its heartbeat. This is for a database that hangs. */
const CALL_PATIENCE = seconds(60);

export type Heading = Omit<ValueOf<typeof Deliver>, 'bytes'>;
export type Refusals = ValueOf<typeof Receipt>['refused'];
export type TakeOrder = (order: FollowUpOrder) => FollowUpAnswer;
type Route = Pick<Mesh, 'collectors' | 'keyFile'>;

const nameOf = ({ host, port }: Target): string => formatTarget(host, port ?? COLLECTOR_PORT);

/** The link's own advice is about `serve` and its flags. */
const ADVICE: Partial<Record<string, string>> = {
  key: 'It does not hold the same key as this host. Copy one key file to every host of the mesh.',
  'connection-refused': 'Nothing listens there. Start `pathgauge collector` on that host.',
  unsupported: 'What listens there is no collector, or one of another version. Check the port.',
};

/** Sends one batch over a link, and resolves after the collector's commit. */
export async function sendBatch(
  link: Link,
  heading: Heading,
  batch: Buffer,
  onOrders?: (orders: FollowUpOrder[]) => void,
): Promise<Refusals> {
  const call = link.call(Deliver, { ...heading, bytes: batch.length });
  try {
    for (let offset = 0; offset < batch.length; offset += PIECE_BYTES) {
      await call.ready(CALL_PATIENCE);
      call.send(Piece, { data: batch.subarray(offset, offset + PIECE_BYTES) });
    }
    const { refused, orders = [] } = await call.receive(Receipt, CALL_PATIENCE);
    onOrders?.(orders);
    return refused;
  } finally {
    call.end();
  }
}

/** Carries batches, one at a time, to whichever collector takes them. It stays with that one. */
export class Courier {
  readonly #stop = new AbortController();
  readonly #takeOrder: TakeOrder | undefined;
  #answers: FollowUpAnswer[] = [];
  #route: Route;
  #current = 0;
  #link: Link | undefined;

  constructor(route: Route, takeOrder?: TakeOrder) {
    this.#route = route;
    this.#takeOrder = takeOrder;
  }

  /** A collector waits to hear what became of its orders. */
  get owesAnswers(): boolean {
    return this.#answers.length > 0;
  }

  /** The collector that is tried first. */
  get collector(): string | null {
    const target = this.#route.collectors[this.#current];
    return target ? nameOf(target) : null;
  }

  update(route: Route): void {
    const gist = ({ collectors, keyFile }: Route): string => JSON.stringify([collectors, keyFile]);
    const changed = gist(route) !== gist(this.#route);
    this.#route = route;
    if (!changed) return;
    this.#current = 0;
    this.#hangUp();
  }

  /** Tries each collector once, and throws what all of them said. */
  async carry(heading: Heading, batch: Buffer): Promise<Refusals> {
    const route = this.#route;
    const first = this.#current;
    const failures: GaugeError[] = [];
    if (this.#link) {
      try {
        return await this.#send(this.#link, heading, batch);
      } catch {
        // An old link says little about its collector, which may have restarted or moved.
        this.#hangUp();
      }
    }
    const key = this.#readKey();
    const order = [...route.collectors.slice(first), ...route.collectors.slice(0, first)];
    for (const target of order) {
      const { signal } = this.#stop;
      try {
        const where = { host: target.host, port: target.port ?? COLLECTOR_PORT };
        this.#link = await openLink(where, { key, patience: DIAL_PATIENCE, signal });
        if (signal.aborted) throw interrupted();
        const refused = await this.#send(this.#link, heading, batch);
        const index = this.#route.collectors.map(nameOf).indexOf(nameOf(target));
        if (index < 0) this.#hangUp();
        else this.#current = index;
        return refused;
      } catch (error) {
        this.#hangUp();
        const { code, owner, message } = toFailure(error);
        const told = `Collector ${nameOf(target)}: ${ADVICE[code] ?? message}`;
        failures.push(new GaugeError(code, owner, told));
        if (signal.aborted) break;
      }
    }
    const { code, owner } = failures[0] ?? interrupted();
    throw new GaugeError(code, owner, failures.map(messageOf).join(' '));
  }

  /** Fails the batch that is under way. */
  close(): void {
    this.#stop.abort();
    this.#hangUp();
  }

  #send(link: Link, heading: Heading, batch: Buffer): Promise<Refusals> {
    const take = this.#takeOrder;
    if (!take) return sendBatch(link, heading, batch);
    const full = { ...heading, followUps: true, answers: this.#answers };
    return sendBatch(link, full, batch, (orders) => {
      this.#answers = orders.map((order) => take(order));
    });
  }

  /** Read for each new link, so that a key that was replaced needs no restart. */
  #readKey(): Buffer {
    if (this.#route.keyFile !== undefined) return readKey(this.#route.keyFile);
    const message =
      'The mesh file names a collector but no key, and only holders of the key can deliver. ' +
      "Add `key: FILE` with the collector's key.";
    throw new GaugeError('key', 'local', message);
  }

  #hangUp(): void {
    this.#link?.close();
    this.#link = undefined;
  }
}
