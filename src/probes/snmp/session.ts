import snmp, { type Session, type Varbind } from 'net-snmp';
import { errnoOf, GaugeError, interrupted } from '../../errors.js';
import { familyOf } from '../../net/resolve.js';
import { formatTarget } from '../../units/address.js';
import { onAbort } from '../../units/sleep.js';
import type { Credentials } from './credentials.js';

export interface Approach {
  address: string;
  port: number;
  source: string | undefined;
  timeoutNs: number;
  credentials: Credentials;
  signal: AbortSignal | undefined;
}

/** Counter64 is a bigint, and what the device lacks is undefined. */
export type Value = number | bigint | string | undefined;

type Done<Result> = (error: Error | null, result?: Result) => void;

const RETRIES = 2;
const ROWS_PER_REQUEST = 20;
const LONGEST_TEXT = 255;
/** The reports of RFC 3414, section 3.2, in the library's words. */
const USM_REPORT = /^(Unsupported Security|Not In Time|Unknown (User|Engine)|Wrong Dig|Decryption)/;

function valueOf({ type, value }: Varbind): Value {
  if (typeof value === 'number') return value;
  if (!Buffer.isBuffer(value)) return undefined;
  if (type === snmp.ObjectType.Counter64) {
    return BigInt.asUintN(64, BigInt(`0x0${value.toString('hex')}`));
  }
  // Some agents count the NUL of a C string.
  return value.toString('utf8', 0, LONGEST_TEXT).replaceAll('\0', '').trim();
}

/** The library would take an answer in plain text to a request with authentication. */
function refusePlainAnswers(session: Session): void {
  type Handler = (
    request: { responseCb: Done<never> },
    message: { hasAuthentication(): unknown },
  ) => void;
  const inner = session as unknown as { onSimpleGetResponse: Handler };
  const accept = inner.onSimpleGetResponse;
  inner.onSimpleGetResponse = (request, message) => {
    if (message.hasAuthentication()) accept(request, message);
    else request.responseCb(new Error('not authenticated'));
  };
}

/** Requests to one agent. Use it briefly: v3's view of the agent does not outlive a restart. */
export class DeviceSession {
  readonly #session: Session;
  readonly #waiting = new Set<Done<never>>();
  readonly #release: () => void;
  #ended: Error | undefined;

  constructor(private readonly approach: Approach) {
    const { address, port, source, timeoutNs, credentials, signal } = approach;
    const options = {
      port,
      transport: familyOf(address) === 4 ? ('udp4' as const) : ('udp6' as const),
      sourceAddress: source,
      retries: RETRIES,
      timeout: timeoutNs / 1e6,
      reportOidMismatchErrors: true,
    };
    const { user, community } = credentials;
    this.#session = user
      ? snmp.createV3Session(address, user, { ...options, version: snmp.Version3 })
      : snmp.createSession(address, community, { ...options, version: snmp.Version2c });
    if (user) refusePlainAnswers(this.#session);
    // A stray datagram that is not SNMP would otherwise end the process.
    this.#session.on('error', () => undefined);
    this.#release = onAbort(signal, () => {
      this.#end();
    });
  }

  async get(oids: string[]): Promise<Value[]> {
    return (await this.#ask<Varbind[]>((done) => this.#session.get(oids, done))).map(valueOf);
  }

  /** The first rows of a column whose index is one number. */
  async column(oid: string, most: number): Promise<Map<number, Value>> {
    const rows = new Map<number, Value>();
    for (let last = 0; rows.size < most;) {
      const from = last === 0 ? oid : `${oid}.${last}`;
      const found = await this.#ask<(Varbind | Varbind[])[]>((done) =>
        this.#session.getBulk([from], 0, ROWS_PER_REQUEST, done),
      );
      const varbinds = found.flat();
      if (varbinds.length === 0) break;
      for (const varbind of varbinds) {
        if (snmp.isVarbindError(varbind) || !varbind.oid.startsWith(`${oid}.`)) return rows;
        const index = Number(varbind.oid.slice(oid.length + 1));
        if (!Number.isInteger(index) || index <= last) throw this.#explain(new Error('disorder'));
        rows.set((last = index), valueOf(varbind));
      }
    }
    return rows;
  }

  close(): void {
    this.#release();
    this.#end();
    this.#session.close();
  }

  #end(): void {
    this.#ended = interrupted();
    for (const done of this.#waiting) done(this.#ended);
  }

  #ask<Result>(send: (done: Done<Result>) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      const done: Done<Result> = (error, result) => {
        this.#waiting.delete(done);
        if (error) reject(this.#explain(error));
        else resolve(result as Result);
      };
      this.#waiting.add(done);
      if (this.#ended) done(this.#ended);
      else send(done);
    });
  }

  /** The library's own words may quote the community, so only known ones are passed on. */
  #explain(error: Error): GaugeError {
    if (error instanceof GaugeError) return error;
    const { address, port, credentials } = this.approach;
    const where = formatTarget(address, port);
    if (error.name === 'RequestTimedOutError') {
      const secret = credentials.user ? 'privacy passphrase' : 'community';
      const message = `${where} does not answer SNMP. It is down or filtered, or the ${secret} is wrong.`;
      return new GaugeError('timeout', 'network', message);
    }
    if (error.name === 'RequestFailedError') {
      const status = /^\w+/.exec(error.message)?.[0] ?? 'an error';
      return new GaugeError('refused', 'peer', `${where} refused a request with ${status}.`);
    }
    if (USM_REPORT.test(error.message)) {
      const message = `${where} refused the user: ${error.message}. Check the name, passphrases and protocols.`;
      return new GaugeError('authentication', 'peer', message);
    }
    const errno = errnoOf(error);
    return errno
      ? new GaugeError('send-failed', 'local', `This host cannot send to ${where} (${errno}).`)
      : new GaugeError('protocol', 'peer', `${where} gave an answer that is not valid.`);
  }
}
