import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { messageOf, quote, usageError } from '../../errors.js';
import { decodeText, readSecretFile } from '../../net/passphrases.js';

const PATIENCE_MS = 30_000;
const LONGEST_EXPLANATION = 300;

export interface RemoteWriteSettings {
  url: string;
  /** Holds a bearer token. It is read for each request, so that it can be replaced. */
  tokenFile?: string | undefined;
  /** Sent as X-Scope-OrgID. */
  tenant?: string | undefined;
}

export type Answer =
  { verdict: 'taken' } | { verdict: 'refused' | 'again'; cause: string; retryAfterMs?: number };

/** Credentials belong to a host, and so may come from its environment and not the shared file. */
export function withEnvironment({
  url,
  tokenFile,
  tenant,
}: RemoteWriteSettings): RemoteWriteSettings {
  const variable = (name: string): string | undefined => {
    const value = process.env[`PATHGAUGE_REMOTE_WRITE_${name}`];
    return value === '' ? undefined : value;
  };
  return {
    url,
    tokenFile: tokenFile ?? variable('TOKEN_FILE'),
    tenant: tenant ?? variable('TENANT'),
  };
}

function readToken(file: string): string {
  const token = decodeText(readSecretFile(file, 'key')).trim();
  if (/^[!-~]{1,8192}$/.test(token)) return token;
  throw usageError(
    `The token file ${quote(file)} must hold one word of at most 8192 ASCII characters.`,
  );
}

/** Throws a usage error for settings that cannot work. No message quotes a secret. */
export function checkRemoteWrite({ url, tokenFile, tenant }: RemoteWriteSettings): void {
  if (!URL.canParse(url) || !/^https?:$/.test(new URL(url).protocol)) {
    throw usageError('The URL for remote write must start with http:// or https://.');
  }
  if (tenant !== undefined && !/^[!-~]{1,150}$/.test(tenant)) {
    throw usageError(
      `The tenant ${quote(tenant)} must be one word of at most 150 ASCII characters.`,
    );
  }
  if (tokenFile !== undefined) readToken(tokenFile);
}

async function explanationOf(response: http.IncomingMessage): Promise<string> {
  let text = '';
  try {
    for await (const piece of response.setEncoding('utf8')) {
      text += String(piece);
      if (text.length > LONGEST_EXPLANATION) break;
    }
  } catch {
    // The status has decided the matter already.
  }
  return text.slice(0, LONGEST_EXPLANATION).trim();
}

/** Sends one request, and never rejects. A redirect is not followed: it would carry the token off. */
export async function post(
  { url, tokenFile, tenant }: RemoteWriteSettings,
  body: Uint8Array,
  signal: AbortSignal,
): Promise<Answer> {
  let timer: NodeJS.Timeout | undefined;
  try {
    const headers = {
      'Content-Encoding': 'snappy',
      'Content-Type': 'application/x-protobuf',
      'User-Agent': 'pathgauge',
      'X-Prometheus-Remote-Write-Version': '0.1.0',
      ...(tokenFile !== undefined && { Authorization: `Bearer ${readToken(tokenFile)}` }),
      ...(tenant !== undefined && { 'X-Scope-OrgID': tenant }),
    };
    const client = new URL(url).protocol === 'https:' ? https : http;
    const request = client.request(url, { method: 'POST', headers, signal });
    timer = setTimeout(() => request.destroy(new Error('no answer in 30 s')), PATIENCE_MS);
    request.on('error', () => undefined).end(body);
    const [response] = (await once(request, 'response')) as [http.IncomingMessage];
    const status = response.statusCode ?? 0;
    const cause = `HTTP ${status} ${await explanationOf(response)}`.trim();
    if (status >= 200 && status < 300) return { verdict: 'taken' };
    if (status < 500 && status !== 429) return { verdict: 'refused', cause };
    return {
      verdict: 'again',
      cause,
      retryAfterMs: Number(response.headers['retry-after']) * 1e3 || 0,
    };
  } catch (error) {
    return { verdict: 'again', cause: messageOf(error) || 'could not connect' };
  } finally {
    clearTimeout(timer);
  }
}
