import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { quote, usageError } from '../errors.js';
import { decodeText, readSecretFile } from '../net/passphrases.js';
import { isLoopback } from '../units/network.js';

export interface GateSettings {
  bind: string;
  tokenFile?: string | undefined;
  /** Names for the Host header besides localhost, such as that of a reverse proxy. */
  hosts?: readonly string[] | undefined;
}

export const CHALLENGE = { 'WWW-Authenticate': 'Bearer realm="pathgauge"' };

const SESSION_SECONDS = 30 * 86_400;

const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();
/** Digests are of one length, so the time tells nothing of either text. */
const same = (one: string, other: string): boolean =>
  timingSafeEqual(digestOf(one), digestOf(other));

/** No message quotes the content. */
function readToken(file: string): string {
  const token = decodeText(readSecretFile(file, 'token')).trim();
  if (/^[!-~]{16,512}$/.test(token)) return token;
  throw usageError(
    `Token file ${quote(file)} must hold one word of 16 to 512 ASCII characters. ` +
      'Make one with `pathgauge keygen`.',
  );
}

/** A browser sends a host's cookies to all its ports, and two daemons may share a host. */
function cookieName({ headers }: IncomingMessage): string {
  return `pathgauge${/:(\d+)$/.exec(headers.host ?? '')?.[1] ?? ''}`;
}

/** Who may read. */
export class Gate {
  readonly #token: string | undefined;
  /** Undefined where any name will do. */
  readonly #names: ReadonlySet<string> | undefined;

  constructor({ bind, tokenFile, hosts = [] }: GateSettings) {
    this.#token = tokenFile === undefined ? undefined : readToken(tokenFile);
    const names = ['localhost', ...hosts.map((name) => name.toLowerCase())];
    this.#names = isLoopback(bind) || hosts.length > 0 ? new Set(names) : undefined;
  }

  get needsToken(): boolean {
    return this.#token !== undefined;
  }

  /** A foreign page can point its own name at loopback (DNS rebinding), but not an address. */
  knowsHost({ headers }: IncomingMessage): boolean {
    if (!this.#names || headers.host === undefined) return true;
    const name = headers.host.toLowerCase().replace(/\.?(:\d*)?$/, '');
    return this.#names.has(name) || isIP(name.replace(/^\[(.*)\]$/, '$1')) !== 0;
  }

  admits(request: IncomingMessage): boolean {
    return this.admitsBearer(request) || this.#admitsCookie(request);
  }

  admitsBearer({ headers }: IncomingMessage): boolean {
    const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
    return this.#token === undefined || (given !== undefined && same(given, this.#token));
  }

  /** A Set-Cookie header. The cookie holds its own end, signed with the token, and not the token. */
  cookie(request: IncomingMessage, action: 'begin' | 'end'): string {
    const end = String(Math.floor(Date.now() / 1000) + SESSION_SECONDS);
    const [value, age] = action === 'begin' ? [this.#signed(end), SESSION_SECONDS] : ['', 0];
    const secure = request.headers['x-forwarded-proto'] === 'https' ? '; Secure' : '';
    return `${cookieName(request)}=${value}; Max-Age=${age}; Path=/api; HttpOnly; SameSite=Strict${secure}`;
  }

  #signed(end: string): string {
    const signature = createHmac('sha256', this.#token ?? '').update(`session until ${end}`);
    return `${end}.${signature.digest('base64url')}`;
  }

  #admitsCookie(request: IncomingMessage): boolean {
    const pattern = new RegExp(`(?:^|;) *${cookieName(request)}=((\\d+)\\.[\\w-]+)`);
    const [, value = '', end = '0'] = pattern.exec(request.headers.cookie ?? '') ?? [];
    return Number(end) * 1000 > Date.now() && same(value, this.#signed(end));
  }
}
