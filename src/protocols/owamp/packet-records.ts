import type { NtpBase } from '../../units/ntp.js';

/** One packet as a receiver saw it. Times count from the session's start time. */
export interface PacketRecord {
  sequence: number;
  /** The stamp in the packet; the scheduled time for a lost one. */
  sentNs: number;
  /** NaN for a lost packet. */
  receivedNs: number;
  /** Error estimates, as their 16 bits. */
  sendError: number;
  receiveError: number;
  ttl: number;
}

// RFC 4656 §3.9: 0 sequence, 4 send error, 6 receive error, 8 send time, 16 receive time, 24 TTL.
// A receive time of zero marks a lost packet.
export const RECORD_BYTES = 25;

export function decodeRecord(view: DataView, at: number, base: NtpBase): PacketRecord {
  const lost = view.getUint32(at + 16) === 0 && view.getUint32(at + 20) === 0;
  return {
    sequence: view.getUint32(at),
    sendError: view.getUint16(at + 4),
    receiveError: view.getUint16(at + 6),
    sentNs: base.read(view, at + 8),
    receivedNs: lost ? NaN : base.read(view, at + 16),
    ttl: view.getUint8(at + 24),
  };
}

export function encodeRecord(
  record: PacketRecord,
  view: DataView,
  at: number,
  base: NtpBase,
): void {
  view.setUint32(at, record.sequence);
  view.setUint16(at + 4, record.sendError);
  view.setUint16(at + 6, record.receiveError);
  base.write(view, at + 8, record.sentNs);
  if (!Number.isNaN(record.receivedNs)) base.write(view, at + 16, record.receivedNs);
  view.setUint8(at + 24, record.ttl);
}

function allocate(rows: number) {
  return {
    sequence: new Uint32Array(rows),
    sentNs: new Float64Array(rows),
    receivedNs: new Float64Array(rows),
    sendError: new Uint16Array(rows),
    receiveError: new Uint16Array(rows),
    ttl: new Uint8Array(rows),
  };
}

/** A growing list of packet records, kept as columns. */
export class PacketRecords {
  /** Longer than the list: only the first `length` rows count. */
  columns: ReturnType<typeof allocate>;
  length = 0;

  constructor(expected: number) {
    this.columns = allocate(expected);
  }

  push(record: PacketRecord): void {
    if (this.length === this.columns.ttl.length) this.#grow();
    const { columns } = this;
    const row = this.length++;
    columns.sequence[row] = record.sequence;
    columns.sentNs[row] = record.sentNs;
    columns.receivedNs[row] = record.receivedNs;
    columns.sendError[row] = record.sendError;
    columns.receiveError[row] = record.receiveError;
    columns.ttl[row] = record.ttl;
  }

  at(row: number): PacketRecord {
    const { columns } = this;
    return {
      sequence: columns.sequence[row] ?? 0,
      sentNs: columns.sentNs[row] ?? NaN,
      receivedNs: columns.receivedNs[row] ?? NaN,
      sendError: columns.sendError[row] ?? 0,
      receiveError: columns.receiveError[row] ?? 0,
      ttl: columns.ttl[row] ?? 0,
    };
  }

  /** Copies the records that pass the test to the end of `into`, which may be this list. */
  filter(keep: (record: PacketRecord) => boolean, into = new PacketRecords(0)): PacketRecords {
    const rows = this.length;
    if (into === this) this.length = 0;
    for (let row = 0; row < rows; row++) {
      const record = this.at(row);
      if (keep(record)) into.push(record);
    }
    return into;
  }

  #grow(): void {
    const larger = allocate(Math.ceil(this.length * 1.25) + 64);
    for (const name of Object.keys(larger) as (keyof typeof larger)[]) {
      larger[name].set(this.columns[name]);
    }
    this.columns = larger;
  }
}
