import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { errnoOf, messageOf, usageError } from '../../errors.js';
import { LIMITS } from './limits.js';
import type { Mistakes } from './mistakes.js';

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder, not a file',
};

export async function readBytes(file: string): Promise<Buffer> {
  const bytes = await buffer(createReadStream(file, { end: LIMITS.fileBytes })).catch(
    (error: unknown) => {
      throw usageError(`Cannot read ${file}: ${CAUSES[errnoOf(error) ?? ''] ?? messageOf(error)}.`);
    },
  );
  if (bytes.length > LIMITS.fileBytes) throw usageError(`${file} is over the limit of 1 MiB.`);
  return bytes;
}

/** By the byte-order mark, or by the zero beside an ASCII first character (YAML 1.2, 5.2). */
function encodingOf(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  if (mark === 'feff' || bytes[0] === 0) return 'utf-16be';
  return mark === 'fffe' || bytes[1] === 0 ? 'utf-16le' : 'utf-8';
}

/** The text with plain line ends, and plain spaces for those that a web page leaves behind. */
export function decode(bytes: Buffer, mistakes: Mistakes): string {
  const text = new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(/\r+\n|\r/g, '\n')
    .replace(/[\u00a0\u2007\u202f]/g, ' ')
    .replace(/[\u200b\ufeff]/g, '');
  const line = text.split('\n').findIndex((each) => /\0|^[^#]*\ufffd/.test(each)) + 1;
  if (line > 0) {
    mistakes.stop(
      { line, key: '' },
      'This is not text in UTF-8 or UTF-16. Save the file as UTF-8.',
    );
  }
  return text;
}
