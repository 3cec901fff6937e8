import { quote } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { hours, monotonicNow, plus } from '../../units/time.js';
import type { Archive, Backlog } from '../archive.js';
import type { Courier, Heading } from './courier.js';
import {
  MOST_BATCH_BYTES,
  MOST_BATCH_RECORDS,
  packBatch,
  parcelOf,
  sizeOf,
  USUAL_BATCH_BYTES,
  type Parcel,
} from './protocol.js';
import type { Shelf } from './shelf.js';

const PAGE_RECORDS = 500;
const SHELF_RETRY = hours(1);

type Named = Parcel & { name: string };

/** Cuts a list into batches. A parcel over the usual size travels alone. */
function* batchesOf<T extends Parcel>(parcels: readonly T[]): Generator<T[]> {
  let batch: T[] = [];
  let bytes = 0;
  for (const parcel of parcels) {
    const full = bytes + sizeOf(parcel) > USUAL_BATCH_BYTES || batch.length === MOST_BATCH_RECORDS;
    if (full && batch.length > 0) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(parcel);
    bytes += sizeOf(parcel);
  }
  if (batch.length > 0) yield batch;
}

interface Parts {
  archive: Archive;
  courier: Courier;
  shelf: Shelf;
  log: Logger;
  sender: Omit<Heading, 'backlog'>;
}

/** Empties the archive's outbox. A record leaves it only for the collector's disk or the shelf. */
export class Outbox {
  delivered = 0;
  /** Records on the shelf. */
  refused = 0;
  backlog: Backlog = { records: 0, oldest: null };
  lastDelivery: Date | undefined;
  lastContact: Date | undefined;
  readonly #parts: Parts;
  #shelfDue = monotonicNow();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async count(): Promise<void> {
    this.backlog = await this.#parts.archive.backlog();
  }

  /** Sends all that waits, or else a hello. Calls must not overlap. */
  async send(): Promise<void> {
    const { archive, shelf, log } = this.#parts;
    await this.count();
    for (let more = true; more;) {
      const page = await archive.pending(PAGE_RECORDS);
      more = page.length === PAGE_RECORDS;
      if (page.length === 0) await this.#carry([], 0);
      const parcels = page.map((entry) => ({ ...parcelOf(entry), name: entry.record.id }));
      for (const batch of batchesOf(parcels)) {
        const behind = (): number => Math.max(0, this.backlog.records - batch.length);
        for (const [parcel, reason] of await this.#carry(batch, behind())) {
          await shelf.put(parcel);
          this.refused++;
          const kept = `It is kept in ${shelf.folder}, and offered again each hour.`;
          log.warn(`The collector refused record ${quote(parcel.name)} (${reason}). ${kept}`);
        }
        await archive.delivered(batch.map(({ name }) => name));
        this.backlog.records = behind();
      }
    }
    await this.count();
    if (monotonicNow() >= this.#shelfDue) await this.#offerShelf();
  }

  /** The collector may have been upgraded since it refused them. */
  async #offerShelf(): Promise<void> {
    const { shelf } = this.#parts;
    const names = await shelf.names();
    while (names.length > 0) {
      const parcels: Named[] = [];
      for (const name of names.splice(0, PAGE_RECORDS)) {
        const parcel = await shelf.get(name);
        if (parcel) parcels.push({ ...parcel, name });
      }
      for (const batch of batchesOf(parcels)) {
        const refused = await this.#carry(batch, this.backlog.records);
        for (const parcel of batch) if (!refused.has(parcel)) await shelf.remove(parcel.name);
      }
    }
    this.refused = (await shelf.names()).length;
    this.#shelfDue = plus(monotonicNow(), SHELF_RETRY);
  }

  /** Gives those that were refused, and why. */
  async #carry(batch: readonly Named[], backlog: number): Promise<Map<Named, string>> {
    const { courier, sender } = this.#parts;
    if (batch[0] && sizeOf(batch[0]) > MOST_BATCH_BYTES) {
      return new Map([[batch[0], `over the limit of ${MOST_BATCH_BYTES} bytes`]]);
    }
    const refused = new Map<Named, string>();
    for (const { index, reason } of await courier.carry({ ...sender, backlog }, packBatch(batch))) {
      if (batch[index]) refused.set(batch[index], reason);
    }
    this.lastContact = new Date();
    if (batch.length > refused.size) this.lastDelivery = this.lastContact;
    this.delivered += batch.length - refused.size;
    return refused;
  }
}
