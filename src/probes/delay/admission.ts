import { familyOf } from '../../net/resolve.js';
import type { Mode } from '../../protocols/owamp/modes.js';
import type { SessionRequest } from '../../protocols/owamp/request.js';
import { packetLayout } from '../../protocols/owamp/test-packet.js';
import { meanGapNs } from '../../schedule/offsets.js';
import type { Slot } from '../../schedule/slots.js';
import type { ServeSettings } from '../../server/options.js';
import type { Amounts } from '../../server/quotas.js';
import { checkRequest, refusal } from '../../server/request-limits.js';
import { receivePace } from '../../streams/pace.js';
import { formatDuration } from '../../units/duration.js';
import { days, seconds } from '../../units/time.js';

const LONGEST_WAIT = days(10);
/** The schedule, and the stamps of a sender or the records of a receiver with room for copies. */
const BYTES_PER_PACKET = { sending: 33, receiving: 72 };
const BYTES_PER_SESSION = 16_384;

/** The long-run rate, or the most that a dense run of slots puts into one second. */
function packetsPerSecond(slots: readonly Slot[]): number {
  const waitsNs = slots.map((slot) => meanGapNs([slot]));
  const waitAt = (index: number): number => waitsNs[index % waitsNs.length] ?? 0;
  let densest = 1;
  for (let first = 0, last = 1, spanNs = 0; last < 2 * waitsNs.length; last++) {
    spanNs += waitAt(last);
    while (first < last && (spanNs >= seconds(1) || last - first >= waitsNs.length))
      spanNs -= waitAt(++first);
    densest = Math.max(densest, last - first + 1);
  }
  return Math.max(seconds(1) / meanGapNs(slots), densest);
}

/** Checks a request against what this server does at all, and tells what it would take. */
export function admit(
  request: SessionRequest,
  client: string,
  settings: ServeSettings,
  mode: Mode,
): Amounts {
  const { packets, slots, serverSends, receiver } = request;
  if (serverSends === request.serverReceives) {
    throw refusal('unsupported', 'This server must be either the sender or the receiver.');
  }
  if (packets === 0 || slots.length === 0) {
    throw refusal('unsupported', 'A session needs at least one packet and one slot.');
  }
  const unspecified = ['0.0.0.0', '::'].includes(receiver.address);
  if (
    serverSends &&
    (receiver.port === 0 || (!unspecified && receiver.address !== client.split('%')[0]))
  ) {
    throw refusal(
      'refused',
      `Test traffic goes only to a port of the control peer, ${client}, and not to ` +
        `${receiver.address}. Behind NAT, measure only towards the server.`,
    );
  }
  const payloadBytes = packetLayout(mode).headBytes + request.paddingBytes;
  checkRequest(request, payloadBytes);
  if (packets > settings.maxPackets) {
    throw refusal(
      'limit',
      `${packets} packets are over the limit of ${settings.maxPackets} (--max-packets).`,
    );
  }
  if (slots.length > settings.maxSlots) {
    throw refusal(
      'limit',
      `${slots.length} slots are over the limit of ${settings.maxSlots} (--max-slots).`,
    );
  }
  // A start far in the past, with waits to match, would pass every check against the present.
  if (slots.some((slot) => meanGapNs([slot]) > LONGEST_WAIT)) {
    throw refusal('limit', `A slot is over the limit of ${formatDuration(LONGEST_WAIT)}.`);
  }
  const ipBytes = payloadBytes + (familyOf(client) === 4 ? 28 : 48);
  const perPacket = BYTES_PER_PACKET[serverSends ? 'sending' : 'receiving'];
  const bufferBytes = serverSends ? 0 : receivePace(slots, packets, payloadBytes).bufferBytes;
  return {
    sessions: 1,
    bandwidth: Math.round(packetsPerSecond(slots) * ipBytes * 8),
    memory:
      BYTES_PER_SESSION +
      Math.ceil(bufferBytes) +
      // A sender holds the packet in plaintext and sealed.
      2 * payloadBytes +
      64 * slots.length +
      perPacket * packets,
  };
}

/** Checks when the first and last packets are due, each in nanoseconds from now. */
export function admitTimes(
  { firstNs, lastNs }: { firstNs: number; lastNs: number },
  toleranceNs: number,
  settings: ServeSettings,
): void {
  if (firstNs < -toleranceNs) {
    const message = `The first packet was due ${formatDuration(-firstNs)} ago. Is the client's clock that far behind?`;
    throw refusal('refused', message);
  }
  if (lastNs > settings.maxDuration) {
    const limit = formatDuration(settings.maxDuration);
    const message = `The session would end in ${formatDuration(lastNs)}, past the limit of ${limit} (--max-duration).`;
    throw refusal('limit', message);
  }
}
