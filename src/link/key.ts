import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { quote, usageError } from '../errors.js';
import { decodeText, readSecretFile } from '../net/passphrases.js';

const KEY_BYTES = 32;

export function generateKey(): string {
  return randomBytes(KEY_BYTES).toString('hex');
}

/** Reads what `keygen` prints, however an editor saved it. No message quotes the content. */
export function readKey(file: string, warn?: (message: string) => void): Buffer {
  const digits = decodeText(readSecretFile(file, 'key')).replace(/#.*|\s/g, '');
  const fault = /[^0-9a-f]/i.test(digits)
    ? 'holds other text than hexadecimal digits'
    : digits.length !== 2 * KEY_BYTES &&
      `holds ${digits.length} digits in place of ${2 * KEY_BYTES}`;
  if (fault) {
    throw usageError(`Key file ${quote(file)} ${fault}. Make a key with \`pathgauge keygen\`.`);
  }
  const status = statSync(file);
  if (status.isFile() && status.mode & 0o004) {
    warn?.(`Other users can read the key file ${quote(file)}. Run chmod 600 on it.`);
  }
  return Buffer.from(digits, 'hex');
}
