import { GaugeError } from '../../errors.js';
import { instantToNtp } from '../../units/ntp.js';
import type { Instant } from '../../units/time.js';
import { protocolError, type Exchange } from '../exchange.js';
import { openChannel, type Channel } from './channel.js';
import { Accept, refusalError } from './codes.js';

// RFC 4656 §3.1.
//   Server Greeting, 64 bytes:   0 unused   12 modes   16 challenge   32 salt   48 count
//   Set-Up-Response, 164 bytes:  0 mode      4 key id  84 token      148 client IV
//   Server-Start, 48 bytes:     15 accept   16 server IV             32 start time
const GREETING_BYTES = 64;
const RESPONSE_BYTES = 164;
const START_BYTES = 48;
const OPEN_MODE = 1;
const KEY_ROUNDS = 2048;

// pathgauge signs the greeting's unused bytes: its name, the version of its extension at 9, and at
// 10 the Accept code that explains a greeting without modes.
const SIGNATURE = Buffer.from('pathgauge');
const EXTENSION_VERSION = 1;

export interface Setup {
  channel: Channel;
  /** The server understands the commands of extension.ts. */
  extended: boolean;
}

function greeting(modes: number, accept: number): Buffer {
  const bytes = Buffer.alloc(GREETING_BYTES);
  bytes.set([...SIGNATURE, EXTENSION_VERSION, accept]);
  bytes.writeUInt32BE(modes, 12);
  bytes.writeUInt32BE(KEY_ROUNDS, 48);
  return bytes;
}

/** What a server says to a client that it will not talk to. */
export const refusingGreeting = (accept: number): Buffer => greeting(0, accept);

export function* greetClient(
  runningSince: Instant,
  random: (bytes: number) => Buffer,
): Exchange<Channel> {
  const hello = greeting(OPEN_MODE, Accept.ok);
  hello.set(random(32), 16);
  yield { write: hello };

  // The mode alone first, so that a stranger's short message is refused and not waited on.
  const mode = (yield { read: 4 }).readUInt32BE();
  const start = Buffer.alloc(START_BYTES);
  if (mode !== OPEN_MODE) {
    start[15] = Accept.unsupported;
    yield { write: start };
    throw protocolError(`The client chose mode ${mode}, which was not offered.`);
  }
  yield { read: RESPONSE_BYTES - 4 };
  start.writeBigUInt64BE(instantToNtp(runningSince), 32);
  yield { write: start };
  return openChannel;
}

export function* greetServer(): Exchange<Setup> {
  const first = yield { read: 16 };
  if (/^[\x20-\x7e\r\n]+$/.test(first.toString('latin1'))) {
    throw protocolError('The port answers with text, so it is not an OWAMP or TWAMP server.');
  }
  yield { read: GREETING_BYTES - 16 };
  const extended = SIGNATURE.equals(first.subarray(0, SIGNATURE.length)) && first.readUInt8(9) >= 1;
  const modes = first.readUInt32BE(12);
  if (modes === 0) {
    throw refusalError('the connection', extended ? first.readUInt8(10) : Accept.failure);
  }
  if ((modes & OPEN_MODE) === 0) {
    throw new GaugeError('mode', 'peer', 'The server does not offer open mode.');
  }

  const response = Buffer.alloc(RESPONSE_BYTES);
  response.writeUInt32BE(OPEN_MODE);
  yield { write: response };
  const accept = (yield { read: START_BYTES }).readUInt8(15);
  if (accept !== Accept.ok) throw refusalError('the connection', accept);
  return { channel: openChannel, extended };
}
