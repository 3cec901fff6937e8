import { isUtf8 } from 'node:buffer';

/** Room for a day's throughput test with an interval each second. */
export const MAX_LINE_BYTES = 16 * 1024 * 1024;

export type Line = { number: number } & ({ text: string } | { fault: string });

/** Without a byte-order mark UTF-16 shows by its zeros, since a line of JSON starts in ASCII. */
function wideEncoding(head: Buffer): string | undefined {
  const mark = head.toString('hex', 0, 2);
  if (/^(fffe|(?!00)..00)$/.test(mark)) return 'utf-16le';
  return /^(feff|00(?!00)..)$/.test(mark) ? 'utf-16be' : undefined;
}

async function* asUtf8(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of chunks) {
    if (head) {
      chunk = head = Buffer.concat([head, chunk]);
      if (head.length < 2) continue;
      const encoding = wideEncoding(head);
      if (encoding) decoder = new TextDecoder(encoding);
      head = undefined;
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
  yield head ?? Buffer.from(decoder?.decode() ?? '');
}

/** Gives the lines that each chunk completes, without the blank ones. LF, CRLF or CR ends one. */
export async function* linesOf(
  chunks: AsyncIterable<Buffer>,
  maxBytes = MAX_LINE_BYTES,
  anyEncoding = false,
): AsyncGenerator<Line[]> {
  let number = 0;
  // A character for each byte, so that a line can be checked as UTF-8 once it is whole.
  let open = '';
  let tooLong = false;
  let afterReturn = false;

  function finish(): Line[] {
    const [bytes, refused] = [Buffer.from(open, 'latin1'), tooLong];
    [open, tooLong] = ['', false];
    number++;
    if (refused) return [{ number, fault: `The line is longer than ${maxBytes} bytes.` }];
    if (!anyEncoding && !isUtf8(bytes)) {
      return [{ number, fault: 'The line is not text in UTF-8 or UTF-16.' }];
    }
    // Trimming takes a byte-order mark too, which joined files have in their middle.
    const text = bytes.toString().trim();
    return text === '' ? [] : [{ number, text }];
  }

  for await (const chunk of asUtf8(chunks)) {
    if (chunk.length === 0) continue;
    const pieces = chunk.toString('latin1', afterReturn && chunk[0] === 10 ? 1 : 0);
    afterReturn = chunk.at(-1) === 13;
    const lines: Line[] = [];
    for (const [at, piece] of pieces.split(/\r\n?|\n/).entries()) {
      if (at > 0) lines.push(...finish());
      tooLong ||= open.length + piece.length > maxBytes;
      open = tooLong ? '' : open + piece;
    }
    yield lines;
  }
  yield finish();
}
