import { createHash } from 'node:crypto';
import { GaugeError } from '../errors.js';
import type { PacketTrace } from '../metrics/trace.js';
import { toRecord } from '../probes/delay/to-record.js';
import { dscpOf, type SessionEnd } from '../protocols/owamp/request.js';
import type { Endpoint, Heading, ResultRecord, Warning } from '../record/record.js';
import { meanGapNs, scheduleOffsets } from '../schedule/offsets.js';
import { recordedSpan } from './decode.js';
import { encodeOwp, type SavedSession } from './session.js';
import { roundTripsOf } from './to-round-trips.js';

/** Of the packets after the last recorded one, so many get a row in the trace. */
const MAX_TAIL = 65_536;

/** A UUID of version 8 (RFC 9562 §5.8) from the content, so that a file read twice is one record. */
function idOf(session: SavedSession): string {
  const hash = createHash('sha256');
  for (const piece of encodeOwp(session)) hash.update(piece);
  const hex = hash.digest('hex');
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

function headingOf({ request, reflected }: SavedSession): Heading {
  const { slots, start } = request;
  const endpoint = ({ address, port }: SessionEnd): Endpoint => ({ name: address, address, port });
  const dscp = dscpOf(request.typeP);
  const single = slots[0]?.kind === 'fixed' ? 'periodic' : 'poisson';
  return {
    test: reflected ? 'rtt' : 'delay',
    source: endpoint(request.sender),
    destination: endpoint(request.receiver),
    start,
    end: start,
    // A file does not tell the mode, on which the size of a packet's head depends.
    parameters: {
      protocol: reflected ? 'twamp' : 'owamp',
      schedule: slots.length === 1 ? single : 'slots',
      count: request.packets,
      intervalNs: Math.round(meanGapNs(slots)),
      padding: request.paddingBytes,
      timeoutNs: request.timeout,
      ...(dscp === null ? {} : { dscp }),
    },
  };
}

/** Why the records end before the schedule does, if they do. */
function earlyEnd(
  { finished, request, skips }: SavedSession,
  span: number,
): GaugeError | undefined {
  const share = `${span} of ${request.packets} packets`;
  if (!finished) {
    return new GaugeError(
      'unfinished',
      'local',
      `The session was saved unfinished, after ${share}.`,
    );
  }
  if (span === request.packets || skips.at(-1)?.last === request.packets - 1) return undefined;
  return new GaugeError('stopped-early', 'local', `The saved session ends after ${share}.`);
}

function unfinishedWarnings({ finished, records, reflected }: SavedSession): Warning[] {
  if (finished || reflected) return [];
  if (!records.columns.receivedNs.subarray(0, records.length).includes(NaN)) return [];
  const message =
    "The file lacks the sender's closing account, so a packet that was never sent counts as lost.";
  return [{ code: 'unaccounted', message }];
}

/** The trace is missing where the file holds no packet to judge. */
export function recordOf(session: SavedSession): { record: ResultRecord; trace?: PacketTrace } {
  const { request, reflected } = session;
  const span = recordedSpan(session.records);
  const rows = Math.min(request.packets, span + MAX_TAIL);
  const offsetsNs = scheduleOffsets(request.sid, request.slots, rows);
  const heading = headingOf(session);
  const cutShort = earlyEnd(session, span);
  const result = reflected
    ? roundTripsOf(session, reflected, { heading, offsetsNs, cutShort })
    : toRecord(
        { data: session, offsetsNs, cutShort },
        {
          heading,
          windowed: false,
          senderIsLocal: !request.serverSends,
          shiftNs: 0,
          warnings: unfinishedWarnings(session),
        },
      );
  result.record.id = idOf(session);
  if (result.record.packets) result.record.packets.scheduled = request.packets;
  return result;
}
