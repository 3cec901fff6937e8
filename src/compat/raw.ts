import { Field } from '../owp/layout.js';
import type { SessionBits } from '../owp/session.js';
import { RECORD_BYTES } from '../protocols/owamp/packet-records.js';
import { general, stampText } from './printf.js';
import { legAt, type Stamp } from './statistics-rows.js';

/** -R: a line for each row, skipped packets included. A two-way line is two one-way lines. */
export function* rawLines({ rows, rowBytes }: SessionBits): Generator<string> {
  const errorTexts = new Map<number, string>();
  function describe(at: number, { synchronized, errorSeconds }: Stamp): string {
    const error = errorTexts.get(errorSeconds) ?? general(errorSeconds);
    errorTexts.set(errorSeconds, error);
    return `${stampText(rows.getBigUint64(at))} ${Number(synchronized)} ${error}`;
  }
  for (let at = 0; at < rows.byteLength; at += RECORD_BYTES) {
    const { sequence, sent, received, ttl } = legAt(rows, at);
    const stamps = `${describe(at + Field.sent, sent)} ${describe(at + Field.received, received)}`;
    yield `${sequence} ${stamps} ${ttl}${(at + RECORD_BYTES) % rowBytes === 0 ? '\n' : ' '}`;
  }
}
