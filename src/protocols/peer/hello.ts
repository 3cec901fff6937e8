import { z } from 'zod';
import { GaugeError } from '../../errors.js';
import { protocolError, type Exchange } from '../exchange.js';
import {
  failureFromWire,
  failureSchema,
  failureToWire,
  PREFIX_BYTES,
  withLength,
} from './frames.js';
import { defineMessage, type ValueOf } from './message.js';

/** New methods and optional fields need no new version. A change of meaning does. */
const SPOKEN = { version: 1, oldest: 1 };
const PROTOCOL = 'pathgauge';
const MOST_HELLO_BYTES = 4096;

const HelloMessage = defineMessage('hello', {
  protocol: z.string().max(32),
  version: z.int().positive(),
  oldest: z.int().positive(),
  /** TLS follows. */
  keyed: z.boolean(),
  refusal: failureSchema.optional(),
});
export type Hello = ValueOf<typeof HelloMessage>;

export function encodeHello(keyed: boolean, refusal?: unknown): Buffer {
  const refused = refusal === undefined ? {} : { refusal: failureToWire(refusal) };
  return withLength(HelloMessage.encode({ protocol: PROTOCOL, ...SPOKEN, keyed, ...refused }));
}

/** The highest version that both ends speak. */
function agree(theirs: Hello): number {
  const version = Math.min(SPOKEN.version, theirs.version);
  const needed = Math.max(SPOKEN.oldest, theirs.oldest);
  if (version >= needed) return version;
  const message =
    `One end speaks the peer link up to version ${version}, and the other needs ${needed} or later. ` +
    'Upgrade the older pathgauge.';
  throw new GaugeError('version', 'peer', message);
}

function* readHello(): Exchange<Hello> {
  const foreign = protocolError(
    "The other end does not speak pathgauge's peer link. Check the port.",
  );
  const length = (yield { read: PREFIX_BYTES }).readUInt32BE();
  if (length === 0 || length > MOST_HELLO_BYTES) throw foreign;
  const hello = HelloMessage.decode(yield { read: length });
  if (hello.protocol !== PROTOCOL) throw foreign;
  return hello;
}

/** The client's part. Gives the agreed version. */
export function* sayHello(keyed: boolean): Exchange<number> {
  yield { write: encodeHello(keyed) };
  const hello = yield* readHello();
  if (hello.refusal) throw failureFromWire(hello.refusal);
  if (hello.keyed !== keyed) throw protocolError('The server does not agree on the use of a key.');
  return agree(hello);
}

/** The server's part. `admit` throws to refuse, and the client is told why. */
export function* answerHello(
  admit: (keyed: boolean) => void,
): Exchange<{ version: number; keyed: boolean }> {
  const hello = yield* readHello();
  let version: number;
  try {
    version = agree(hello);
    admit(hello.keyed);
  } catch (error) {
    yield { write: encodeHello(false, error) };
    throw error;
  }
  yield { write: encodeHello(hello.keyed) };
  return { version, keyed: hello.keyed };
}
