import { tmpdir } from 'node:os';
import { describe, expect, it } from 'vitest';
import { parsePassphrases, readPassphrases } from '../../src/net/passphrases.js';

const HEX = '636f727265637420686f727365';
const FILE = `# site\n\nprobe\t${HEX}\njosé  4A4b # second\n`;
const read = (bytes) =>
  [...parsePassphrases(Buffer.from(bytes), 'a.pfs')].map(([user, secret]) => [user, `${secret}`]);

describe('a passphrase file', () => {
  it.each([
    ['plain', FILE],
    ['with CRLF and a byte-order mark', `\ufeff${FILE.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le')],
    ['without a last newline', FILE.trim()],
    ['with an old line for a user', `${FILE}probe 00\n`],
  ])('is read %s', (_form, bytes) => {
    expect(read(bytes)).toEqual([
      ['probe', 'correct horse'],
      ['josé', 'JK'],
    ]);
  });

  it.each([
    ['hunter2', 'expected a user'],
    ['probe hunter2', 'not in hexadecimal'],
    ['probe hunter2 more', 'without spaces'],
    ['hunter2 abc', 'odd number'],
    [`${'hunter2'.repeat(12)} ab`, 'longer than 80'],
    [`hunter2 ${'ab'.repeat(1025)}`, 'longer than 1024'],
    ['hunter2\xe9 ab', 'UTF-8'],
  ])('names the line and the cause, but not the content, of fault %#', (line, cause) => {
    const attempt = () => read(Buffer.from(`# site\nok 00\n${line}\n`, 'latin1'));
    expect(attempt).toThrow(new RegExp(`^(?!.*hunter2).*"a.pfs", line 3: .*${cause}`));
  });

  it.each([
    ['/nonexistent/a.pfs', 'does not exist'],
    [tmpdir(), 'folder'],
    ['/dev/null', 'names no user'],
    ['/dev/zero', 'over the limit'],
  ])('cannot be %s', (file, cause) => {
    expect(() => readPassphrases(file)).toThrow(cause);
  });
});
