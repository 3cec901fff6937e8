import { quote, usageError } from '../../errors.js';
import { target, url } from '../../mesh/file/keys.js';
import { choice, duration, flag, list, text } from '../../options/kinds.js';
import type { OptionKind, OptionTable } from '../../options/table.js';
import { days, milliseconds, minutes, seconds } from '../../units/time.js';

export const ACTION_TYPES = ['mail', 'webhook', 'trap', 'test'] as const;
export const MOST_ACTIONS = 100;
export const MOST_RECIPIENTS = 20;

/** RFC 5322's dot-atom on both sides, which leaves no room for a second address or header. */
const MAILBOX = /^[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[a-z\d-]+(\.[a-z\d-]+)*$/i;

const mailbox: OptionKind<string, string> = {
  placeholder: 'ADDRESS',
  parse(input) {
    const typed = text('ADDRESS').parse(input).trim();
    if (typed.length <= 254 && MAILBOX.test(typed)) return typed;
    const hint = /@.*[,; ].*@/.test(typed) ? ' Write a list as [a, b].' : '';
    throw usageError(`${quote(typed)} is not one bare address such as noc@example.net.${hint}`);
  },
};

const OWN_HEADERS = /^(content-.*|host|connection|transfer-encoding|idempotency-key|user-agent)$/i;

const header: OptionKind<string, string> = {
  placeholder: 'NAME',
  parse(input) {
    const typed = text('NAME').parse(input).trim();
    if (OWN_HEADERS.test(typed)) throw usageError(`pathgauge sets ${quote(typed)} itself.`);
    // Not quoted, since it may be a whole header with its secret.
    if (/^[\w-]{1,64}$/.test(typed)) return typed;
    throw usageError('Expected only the name of a header, such as X-Api-Key.');
  },
};

const file = text('FILE');
const caFile = { kind: file, help: "certificates to trust, in PEM, in place of Node's own" };

const common = (timeout: string, giveUp: string) => ({
  type: { kind: choice(ACTION_TYPES), help: 'the type of action' },
  timeout: {
    kind: duration({ min: milliseconds(100), max: minutes(5) }),
    default: timeout,
    help: 'how long one try may take',
  },
  giveUp: {
    kind: duration({ min: seconds(1), max: days(30) }),
    default: giveUp,
    help: 'the age at which a notice is no longer tried',
  },
});

export const actionKeys = {
  mail: {
    ...common('30s', '1d'),
    server: { kind: target, help: 'the SMTP server, with or without a port' },
    from: { kind: mailbox, help: "the sender's address" },
    to: { kind: list(mailbox), help: "the recipients' addresses" },
    tls: {
      kind: choice(['starttls', 'implicit', 'off']),
      help: 'default: implicit on port 465, off on loopback, else starttls',
    },
    caFile,
    user: { kind: text('NAME'), help: 'log in as this user' },
    passwordFile: { kind: file, help: "holds the user's password" },
  },
  webhook: {
    ...common('10s', '1d'),
    url: { kind: url, help: 'where the notice is posted' },
    urlFile: { kind: file, help: 'holds the URL, if that is a secret' },
    secretFile: { kind: file, help: 'holds the whole value of a header, such as "Bearer …"' },
    secretHeader: { kind: header, default: 'Authorization', help: 'the name of that header' },
    caFile,
  },
  trap: {
    ...common('5s', '1d'),
    server: { kind: target, help: 'the trap receiver, with or without a port' },
    community: { kind: text('NAME'), default: 'public', help: 'the SNMPv2c community' },
    communityFile: { kind: file, help: 'holds the community, if that is a secret' },
    inform: { kind: flag(), help: 'send an inform, which is acknowledged and so can be retried' },
  },
  test: {
    ...common('30s', '10m'),
    task: { kind: text('NAME'), help: "the task to run on the alarm's paths" },
  },
} satisfies Record<(typeof ACTION_TYPES)[number], OptionTable>;
