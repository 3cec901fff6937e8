import { closeSync, openSync, readSync } from 'node:fs';
import { errnoOf, messageOf, quote, usageError } from '../errors.js';
import { MAX_USER_BYTES } from '../protocols/owamp/modes.js';

const MOST_FILE_BYTES = 1024 * 1024;
const MOST_PASSPHRASE_BYTES = 1024;

/** UTF-8, unless a byte-order mark says that a Windows editor saved UTF-16. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

/** Quotes nothing, since any part of a broken line may be a secret. */
function faultOf(user: string, hex: string, more: number): string | undefined {
  if (/[\p{Cc}\ufffd]/u.test(user)) return 'the user is not text in UTF-8';
  if (hex === '') return 'expected a user, a space, and the passphrase in hexadecimal';
  if (more > 0) return 'expected only a user and the passphrase in hexadecimal, without spaces';
  if (Buffer.byteLength(user) > MAX_USER_BYTES)
    return `the user is longer than ${MAX_USER_BYTES} bytes`;
  if (/[^0-9a-f]/i.test(hex)) return 'the passphrase is not in hexadecimal, as pfstore writes it';
  if (hex.length % 2 !== 0) return 'the passphrase has an odd number of hexadecimal digits';
  if (hex.length > 2 * MOST_PASSPHRASE_BYTES)
    return `the passphrase is longer than ${MOST_PASSPHRASE_BYTES} bytes`;
  return undefined;
}

/** perfSONAR's .pfs format: a user and a passphrase in hexadecimal on each line, and # comments. */
export function parsePassphrases(bytes: Buffer, file: string): Map<string, Buffer> {
  const passphrases = new Map<string, Buffer>();
  for (const [index, line] of decodeText(bytes)
    .split(/\r\n|\r|\n/)
    .entries()) {
    const words = line.trim().split(/\s+/);
    const comment = words.findIndex((word) => word.startsWith('#'));
    const [user = '', hex = '', ...rest] = comment < 0 ? words : words.slice(0, comment);
    if (user === '') continue;
    const fault = faultOf(user, hex, rest.length);
    if (fault) throw usageError(`Passphrase file ${quote(file)}, line ${index + 1}: ${fault}.`);
    // pfstore can leave a user's old line after the new one, and owampd takes the first.
    if (!passphrases.has(user)) passphrases.set(user, Buffer.from(hex, 'hex'));
  }
  if (passphrases.size === 0) throw usageError(`Passphrase file ${quote(file)} names no user.`);
  return passphrases;
}

/** Reads by count and not by the file's size, which a pipe or a device does not tell. */
function readUpTo(file: string, most: number): Buffer {
  const bytes = Buffer.alloc(most);
  const descriptor = openSync(file, 'r');
  try {
    for (let length = 0; ;) {
      const read = readSync(descriptor, bytes, length, most - length, null);
      length += read;
      if (read === 0 || length === most) return bytes.subarray(0, length);
    }
  } finally {
    closeSync(descriptor);
  }
}

const READ_FAILURES = new Map([
  ['ENOENT', 'it does not exist'],
  ['EACCES', 'this account may not read it'],
  ['EISDIR', 'it is a folder'],
]);

export function readSecretFile(
  file: string,
  kind: 'passphrase' | 'key' | 'token' | 'secret' | 'certificate',
): Buffer {
  let bytes: Buffer;
  try {
    bytes = readUpTo(file, MOST_FILE_BYTES + 1);
  } catch (error) {
    const cause = READ_FAILURES.get(errnoOf(error) ?? '') ?? messageOf(error);
    throw usageError(`Could not read the ${kind} file ${quote(file)}: ${cause}.`);
  }
  if (bytes.length > MOST_FILE_BYTES) {
    const title = kind.charAt(0).toUpperCase() + kind.slice(1);
    throw usageError(`${title} file ${quote(file)} is over the limit of 1 MiB.`);
  }
  return bytes;
}

export function readPassphrases(file: string): Map<string, Buffer> {
  return parsePassphrases(readSecretFile(file, 'passphrase'), file);
}
