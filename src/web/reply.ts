import { createHash } from 'node:crypto';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

export const SAFETY_HEADERS = {
  'Content-Security-Policy': POLICY,
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

export const PLAIN_TEXT = 'text/plain; charset=utf-8';

const takesGzip = ({ headers }: IncomingMessage): boolean =>
  /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? '');

/** An answer that can be sent many times, and is compressed once. */
export class Reply {
  readonly bytes: Buffer;
  #zipped: Promise<Buffer> | undefined;
  #tag: string | undefined;

  constructor(
    private readonly status: number,
    private readonly type: string,
    body: string | Buffer,
    private readonly headers: OutgoingHttpHeaders = {},
  ) {
    this.bytes = typeof body === 'string' ? Buffer.from(body) : body;
  }

  static json(value: unknown, status = 200, headers?: OutgoingHttpHeaders): Reply {
    return new Reply(status, 'application/json', `${JSON.stringify(value)}\n`, headers);
  }

  /** Lets a browser keep it, and ask each time whether it still holds. */
  tagged(): this {
    // Weak, since the compressed form has the same tag.
    this.#tag = `W/"${createHash('sha256').update(this.bytes).digest('base64url').slice(0, 22)}"`;
    return this;
  }

  async send(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const tag = this.#tag;
    const headers = {
      ...SAFETY_HEADERS,
      'Cache-Control': tag ? 'no-cache' : 'no-store',
      Vary: 'Accept-Encoding',
      ...(tag && { ETag: tag }),
      ...this.headers,
    };
    if (tag && request.headers['if-none-match']?.includes(tag.slice(2))) {
      response.writeHead(304, headers).end();
      return;
    }
    const zipped = takesGzip(request);
    const bytes = zipped
      ? await (this.#zipped ??= promisify(gzip)(this.bytes, { level: tag ? 9 : 1 }))
      : this.bytes;
    response.writeHead(this.status, {
      ...headers,
      'Content-Length': bytes.length,
      'Content-Type': this.type,
      ...(zipped && { 'Content-Encoding': 'gzip' }),
    });
    response.end(bytes);
  }
}
