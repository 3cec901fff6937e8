import snmp, { type Varbind } from 'net-snmp';
import { errnoOf, messageOf } from '../../errors.js';
import { familyOf, resolveHost } from '../../net/resolve.js';
import { printableLine } from '../../outputs/printable.js';
import { formatTarget } from '../../units/address.js';
import { onAbort } from '../../units/sleep.js';
import type { Notice } from '../notice.js';
import { setback, type TrapAction } from './action.js';
import { digestOf } from './letters.js';
import { OIDS, SEVERITY_NUMBERS } from './oids.js';
import { textOrSecret } from './secrets.js';

/** The MIB's sizes. With them a trap fits one Ethernet frame, and so needs no fragments. */
const NAME_BYTES = 64;
const SENTENCE_BYTES = 255;

/** Cuts between characters. */
export function cut(text: string, bytes: number): Buffer {
  const room = Buffer.alloc(bytes);
  if (Buffer.byteLength(text) <= bytes) return Buffer.from(text);
  return Buffer.concat([room.subarray(0, room.write(text, 0, bytes - 3)), Buffer.from('...')]);
}

function varbindsOf(notice: Notice): Varbind[] {
  const { OctetString, Integer, Gauge } = snmp.ObjectType;
  const text = (oid: string, value: string | number | null | undefined, bytes = NAME_BYTES) => ({
    oid,
    type: OctetString,
    value: cut(printableLine(String(value ?? '')), bytes),
  });
  return [
    text(OIDS.pgAlarmId, digestOf(notice.alarm)),
    text(OIDS.pgAlarmRule, notice.rule),
    { oid: OIDS.pgAlarmSeverity, type: Integer, value: SEVERITY_NUMBERS[notice.severity] },
    text(OIDS.pgAlarmKind, notice.kind),
    text(OIDS.pgAlarmSource, notice.source),
    text(OIDS.pgAlarmDestination, notice.destination),
    text(OIDS.pgAlarmHost, notice.host),
    { oid: OIDS.pgAlarmPathCount, type: Gauge, value: notice.pathCount },
    text(OIDS.pgAlarmFigure, notice.figure),
    text(OIDS.pgAlarmValue, notice.value),
    text(OIDS.pgAlarmThreshold, notice.threshold),
    text(OIDS.pgAlarmUnit, notice.unit),
    text(OIDS.pgAlarmTime, notice.at),
    text(OIDS.pgAlarmSummary, notice.summary, SENTENCE_BYTES),
    text(OIDS.pgAlarmDiagnosis, notice.diagnosis, SENTENCE_BYTES),
  ].map((varbind) => ({ ...varbind, oid: `${varbind.oid}.0` }));
}

/** A trap counts as sent once it has left this host, and an inform once it is acknowledged. */
export async function sendTrap(
  action: TrapAction,
  notice: Notice,
  signal: AbortSignal,
): Promise<void> {
  const { server, inform, timeout } = action;
  const community = textOrSecret(action.community);
  const addresses = await resolveHost(server.host, {}, timeout, signal);
  // UDP cannot tell which address listens, and snmptrapd takes only IPv4 unless it is told more.
  const address = addresses.find((each) => familyOf(each) === 4) ?? addresses[0];
  signal.throwIfAborted();
  const session = snmp.createSession(address, community, {
    version: snmp.Version2c,
    transport: familyOf(address) === 4 ? 'udp4' : 'udp6',
    trapPort: server.port,
    // The caller's signal ends the wait, and the caller repeats.
    retries: 0,
    timeout: (2 * timeout) / 1e6,
  });
  // A stray datagram that is not SNMP would otherwise end the process.
  session.on('error', () => undefined);
  let release: (() => void) | undefined;
  const error = await new Promise<Error | null>((resolve) => {
    release = onAbort(signal, () => {
      resolve(new Error('interrupted'));
    });
    const oid = notice.state === 'raised' ? OIDS.pgAlarmRaised : OIDS.pgAlarmCleared;
    if (inform) session.inform(oid, varbindsOf(notice), {}, resolve);
    else session.trap(oid, varbindsOf(notice), {}, resolve);
  }).finally(() => {
    release?.();
    session.close();
  });
  if (!error) return;
  // The library's words for a bad answer quote the community.
  const cause = error.name === 'ResponseInvalidError' ? 'a bad answer' : messageOf(error);
  const where = formatTarget(server.host, server.port);
  throw setback(`Cannot send to the trap receiver ${where} (${errnoOf(error) ?? cause}).`);
}
