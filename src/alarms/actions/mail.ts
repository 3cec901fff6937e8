import { createTransport } from 'nodemailer';
import { errnoOf, messageOf } from '../../errors.js';
import { dial } from '../../net/dial.js';
import { resolveHost } from '../../net/resolve.js';
import { printableLine } from '../../outputs/printable.js';
import { formatTarget } from '../../units/address.js';
import { onAbort } from '../../units/sleep.js';
import { nanoseconds } from '../../units/time.js';
import type { Notice } from '../notice.js';
import { rejection, setback, type MailAction } from './action.js';
import { digestOf } from './letters.js';
import { readSecret, trustOf } from './secrets.js';
import { bodyOf, headlineOf } from './wording.js';

const LONGEST_SUBJECT = 200;
const LONGEST_REPLY = 300;

function messageFor({ from, to }: MailAction, notice: Notice, recipient: string) {
  const idOf = (text: string): string => `<${digestOf(text)}${from.slice(from.indexOf('@'))}>`;
  return {
    envelope: { from, to: [recipient] },
    from: { name: 'pathgauge', address: from },
    to,
    subject: `[pathgauge] ${headlineOf(notice)}`.slice(0, LONGEST_SUBJECT),
    text: bodyOf(notice),
    date: new Date(notice.at),
    messageId: idOf(notice.id),
    // Both notices of an alarm refer to one absent parent, which puts them in one thread.
    references: idOf(`thread ${notice.alarm}`),
    // RFC 3834: no out-of-office replies.
    headers: { 'Auto-Submitted': 'auto-generated' },
  };
}

function explain(error: unknown, { server, tls }: MailAction): Error {
  const { responseCode = 0, command } = error as { responseCode?: number; command?: string };
  const who = `Mail server ${formatTarget(server.host, server.port)}`;
  // A reply to AUTH may repeat what it was sent.
  if (errnoOf(error) === 'EAUTH') {
    return setback(`${who} refused the login (${responseCode}). Check "user" and the password.`);
  }
  const cause = printableLine(messageOf(error).trim().slice(0, LONGEST_REPLY));
  const told = `${who}: ${cause.replace(/\.$/, '')}.`;
  if (command === 'DATA' && responseCode >= 500) return rejection(told);
  const ofTls = /TLS|SSL|certificate/.test(cause);
  return setback(ofTls ? `${told} Check "tls" (now ${tls}) and "ca-file".` : told);
}

export async function sendMail(
  action: MailAction,
  notice: Notice,
  recipient: string,
  signal: AbortSignal,
): Promise<void> {
  const { server, tls, login, timeout } = action;
  const auth = login && { user: login.user, pass: readSecret(login.passwordFile) };
  const trust = trustOf(action.caFile);
  const addresses = await resolveHost(server.host, {}, timeout, signal);
  // The connection is made here, since nodemailer cannot be told to abandon one of its own.
  const patience = nanoseconds(timeout / (addresses.length + 1));
  const how = { patience, signal, expected: 'a mail server' };
  const connection = await dial(addresses, [server.port], how);
  const release = onAbort(signal, () => connection.destroy());
  try {
    await createTransport({
      ...server,
      connection,
      secure: tls === 'implicit',
      requireTLS: tls === 'starttls',
      ignoreTLS: tls === 'off',
      tls: trust,
      auth,
      greetingTimeout: timeout / 1e6,
      connectionTimeout: timeout / 1e6,
    }).sendMail(messageFor(action, notice, recipient));
  } catch (error) {
    connection.destroy();
    throw explain(error, action);
  } finally {
    release();
  }
}
