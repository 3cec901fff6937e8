import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { errnoOf, quote, usageError } from '../../errors.js';
import type { Notice } from '../notice.js';
import { rejection, setback, type WebhookAction } from './action.js';
import { digestOf } from './letters.js';
import { readSecret, textOrSecret, trustOf } from './secrets.js';
import { chatTextOf } from './wording.js';

/** These judge the body. Any other refusal may end when a secret or the receiver is mended. */
const FINAL_STATUSES = [400, 413, 422];

function urlOf(action: WebhookAction): URL {
  const typed = textOrSecret(action.url);
  if (URL.canParse(typed) && /^https?:\/\//i.test(typed)) return new URL(typed);
  throw usageError('The "url-file" must hold a URL that starts with http:// or https://.');
}

function secretOf({ secret }: WebhookAction): Record<string, string> {
  if (!secret) return {};
  const value = readSecret(secret.file);
  if (/^[ -~]+$/.test(value)) return { [secret.header]: value };
  throw usageError(`${quote(secret.file)} must hold ASCII only, as it goes into a header.`);
}

/**
 * Errors name only the URL's origin and the status. The rest of the URL may be a secret, and the
 * body of an answer may repeat it, so that is never read.
 */
export async function postWebhook(
  action: WebhookAction,
  notice: Notice,
  signal: AbortSignal,
): Promise<void> {
  const url = urlOf(action);
  const headers = {
    'Content-Type': 'application/json',
    'User-Agent': 'pathgauge',
    'Idempotency-Key': `"${digestOf(notice.id)}"`,
    ...secretOf(action),
  };
  const options = { method: 'POST', headers, signal, agent: false, ...trustOf(action.caFile) };
  const request = (url.protocol === 'https:' ? https : http).request(url, options);
  request.on('error', () => undefined);
  request.end(JSON.stringify({ format: 1, text: chatTextOf(notice), ...notice }));
  let status: number;
  try {
    const [response] = (await once(request, 'response')) as [http.IncomingMessage];
    status = response.statusCode ?? 0;
  } catch (error) {
    throw setback(`Cannot post to ${url.origin} (${errnoOf(error) ?? 'no valid answer'}).`);
  } finally {
    request.destroy();
  }
  if (status >= 200 && status < 300) return;
  const answer = `${url.origin} answered ${`${status} ${http.STATUS_CODES[status] ?? ''}`.trim()}.`;
  if (FINAL_STATUSES.includes(status)) throw rejection(answer);
  const moved = status >= 300 && status < 400;
  throw setback(moved ? `${answer} Redirects are not followed: give the final URL.` : answer);
}
