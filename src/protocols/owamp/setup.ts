import { GaugeError, quote } from '../../errors.js';
import { instantToNtp } from '../../units/ntp.js';
import type { Instant } from '../../units/time.js';
import { protocolError, type Exchange } from '../exchange.js';
import { BLOCK, openChannel, type Channel } from './channel.js';
import { Accept, refusalError } from './codes.js';
import { MAX_USER_BYTES, MODE_BITS, MODES, type Credentials, type Mode } from './modes.js';
import { secureChannel } from './secure-channel.js';
import { makeToken, openToken, type Challenge, type SessionKeys } from './security.js';

export type { Credentials } from './modes.js';

// RFC 4656 §3.1, which TWAMP shares.
//   Server Greeting, 64 bytes:   0 unused   12 modes   16 challenge   32 salt   48 count
//   Set-Up-Response, 164 bytes:  0 mode      4 key id  84 token      148 client IV
//   Server-Start, 48 bytes:     15 accept   16 server IV             32 start time
// The start time's block is the first of the server's secured stream, and of its first HMAC.
const GREETING_BYTES = 64;
const RESPONSE_BYTES = 164;
const TOKEN_AT = 84;
const CLIENT_IV_AT = 148;
const START_BYTES = 48;
const START_TIME_AT = 32;

const KEY_ROUNDS = 2048;
/** Fewer would cheapen guessing (RFC 4656 §3.1), and more would stall a client (RFC 5357 §6). */
const ROUNDS = { least: 1024, most: 32_768 };

// pathgauge signs the greeting's unused bytes: its name, the version of its extension at 9, and at
// 10 the Accept code that explains a greeting without modes.
const SIGNATURE = Buffer.from('pathgauge');
const EXTENSION_VERSION = 1;

type Random = (bytes: number) => Buffer;

export interface Setup {
  channel: Channel;
  mode: Mode;
  /** With `user`, in every mode but open. */
  keys?: SessionKeys;
  user?: string;
  /** The greeting was signed: the server understands the commands of extension.ts. */
  extended: boolean;
}

/** Rations the work that a client can cause before it has proved a passphrase. */
export interface LoginGuard {
  admits(): boolean;
  note(succeeded: boolean): void;
}

/** What a server offers to one client. */
export interface Terms {
  modes: readonly Mode[];
  passphraseOf(user: string): Buffer | undefined;
  runningSince: Instant;
  random: Random;
  /** Announces the extension, which only the OWAMP service has. */
  signed?: boolean;
  guard?: LoginGuard;
}

function greeting(modes: readonly Mode[], accept: number, signed: boolean): Buffer {
  const bytes = Buffer.alloc(GREETING_BYTES);
  if (signed) bytes.set([...SIGNATURE, EXTENSION_VERSION, accept]);
  const bits = modes.reduce((all, mode) => all | MODE_BITS[mode], 0);
  bytes.writeUInt32BE(bits, 12);
  bytes.writeUInt32BE(KEY_ROUNDS, 48);
  return bytes;
}

const challengeOf = (hello: Buffer): Challenge => ({
  challenge: hello.subarray(16, 32),
  salt: hello.subarray(32, 48),
  count: hello.readUInt32BE(48),
});

/** What a server says to a client that it will not talk to. */
export const refusingGreeting = (accept: number, signed = true): Buffer =>
  greeting([], accept, signed);

function* refuse(accept: number, reason: Error): Exchange<never> {
  const start = Buffer.alloc(START_BYTES);
  start[15] = accept;
  yield { write: start };
  throw reason;
}

/** An unknown user costs the same work, and gets the same answer, as a wrong passphrase. */
function* logIn(
  terms: Terms,
  hello: Buffer,
  response: Buffer,
): Exchange<{ user: string; keys: SessionKeys }> {
  if (terms.guard?.admits() === false) {
    const message = 'Too many logins have failed lately, so this one was not tried.';
    return yield* refuse(Accept.temporaryLimit, new GaugeError('busy', 'peer', message));
  }
  const [user = ''] = response.toString('utf8', 4, TOKEN_AT).split('\0');
  const decoy = terms.random(BLOCK);
  const passphrase = terms.passphraseOf(user);
  const token = response.subarray(TOKEN_AT, CLIENT_IV_AT);
  const keys = openToken(passphrase ?? decoy, challengeOf(hello), token);
  terms.guard?.note(Boolean(passphrase && keys));
  if (passphrase && keys) return { user, keys };
  // An unknown name stays out of the log, because it may be a passphrase in the wrong place.
  const message = passphrase
    ? `The passphrase for ${quote(user)} is wrong.`
    : 'The user is not in the passphrase file.';
  return yield* refuse(Accept.failure, new GaugeError('authentication', 'peer', message));
}

export function* greetClient(terms: Terms): Exchange<Setup> {
  const { modes, random, signed: extended = false } = terms;
  const hello = greeting(modes, modes.length > 0 ? Accept.ok : Accept.unsupported, extended);
  hello.set(random(2 * BLOCK), 16);
  yield { write: hello };

  // The mode alone first, so that a stranger's short message is refused and not waited on.
  const first = yield { read: 4 };
  const chosen = first.readUInt32BE();
  const mode = modes.find((offered) => MODE_BITS[offered] === chosen);
  if (!mode) {
    const message = `The client chose mode ${chosen}, which was not offered.`;
    return yield* refuse(Accept.unsupported, protocolError(message));
  }
  const response = Buffer.concat([first, yield { read: RESPONSE_BYTES - 4 }]);

  const start = Buffer.alloc(START_TIME_AT);
  let setup: Setup = { channel: openChannel, mode, extended };
  if (mode !== 'open') {
    const login = yield* logIn(terms, hello, response);
    const ivs = { read: response.subarray(CLIENT_IV_AT), write: random(BLOCK) };
    start.set(ivs.write, 16);
    setup = { ...setup, ...login, channel: secureChannel(login.keys, ivs) };
  }
  const startTime = Buffer.alloc(BLOCK);
  startTime.writeBigUInt64BE(instantToNtp(terms.runningSince));
  yield { write: start };
  yield* setup.channel.write(startTime);
  return setup;
}

function chooseMode(wanted: readonly Mode[], bits: number): Mode {
  const offered = MODES.filter((mode) => bits & MODE_BITS[mode]);
  const mode = wanted.find((each) => offered.includes(each));
  if (mode) return mode;
  const hint = wanted.every((each) => each === 'open')
    ? ' Give --mode, --user and --passphrases.'
    : '';
  throw new GaugeError(
    'mode',
    'peer',
    `The server does not offer ${wanted.join(' or ')} mode. ` +
      (offered.length > 0 ? `It offers: ${offered.join(', ')}.${hint}` : 'Its modes are unknown.'),
  );
}

/** Fills in the key id, the token and the IV of a Set-Up-Response. */
function prove(
  { user, passphrase }: Credentials,
  asked: Challenge,
  random: Random,
  response: Buffer,
): SessionKeys {
  if (!user || !passphrase || Buffer.byteLength(user) > MAX_USER_BYTES) {
    const message = `A secured mode needs a passphrase, and a user of up to ${MAX_USER_BYTES} bytes.`;
    throw new GaugeError('authentication', 'local', message);
  }
  if (asked.count < ROUNDS.least || asked.count > ROUNDS.most) {
    throw protocolError(
      `The server asks for ${asked.count} rounds of key derivation, ` +
        `and only ${ROUNDS.least} to ${ROUNDS.most} are safe.`,
    );
  }
  const keys = { aes: random(BLOCK), hmac: random(2 * BLOCK) };
  response.write(user, 4);
  response.set(makeToken(passphrase, asked, keys), TOKEN_AT);
  response.set(random(BLOCK), CLIENT_IV_AT);
  return keys;
}

export function* greetServer(credentials: Credentials, random: Random): Exchange<Setup> {
  const first = yield { read: 16 };
  if (/^[\x20-\x7e\r\n]+$/.test(first.toString('latin1'))) {
    throw protocolError('The port answers with text, so it is not an OWAMP or TWAMP server.');
  }
  const hello = Buffer.concat([first, yield { read: GREETING_BYTES - 16 }]);
  const extended = SIGNATURE.equals(first.subarray(0, SIGNATURE.length)) && first.readUInt8(9) >= 1;
  const bits = first.readUInt32BE(12);
  if (bits === 0) {
    throw refusalError('the connection', extended ? first.readUInt8(10) : Accept.failure);
  }
  const mode = chooseMode(credentials.modes, bits);

  const response = Buffer.alloc(RESPONSE_BYTES);
  response.writeUInt32BE(MODE_BITS[mode]);
  const keys =
    mode === 'open' ? undefined : prove(credentials, challengeOf(hello), random, response);
  yield { write: response };

  const start = yield { read: START_TIME_AT };
  const accept = start.readUInt8(15);
  const { user = '' } = credentials;
  if (keys && accept === Accept.failure) {
    const message = `The server refused the user ${quote(user)}: it does not know the name, or has another passphrase for it.`;
    throw new GaugeError('authentication', 'peer', message);
  }
  if (accept !== Accept.ok) throw refusalError('the connection', accept);
  const ivs = { read: start.subarray(16), write: response.subarray(CLIENT_IV_AT) };
  const channel = keys ? secureChannel(keys, ivs) : openChannel;
  yield* channel.read(START_BYTES - START_TIME_AT);
  return { channel, mode, extended, ...(keys && { keys, user }) };
}
