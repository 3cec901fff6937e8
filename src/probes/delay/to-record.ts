import { combineClocks } from '../../clock/verdict.js';
import { GaugeError, toFailure } from '../../errors.js';
import { summarize } from '../../metrics/summary.js';
import type { PacketTrace } from '../../metrics/trace.js';
import { dscpOf } from '../../protocols/owamp/request.js';
import {
  createRecord,
  failedRecord,
  type Heading,
  type ResultRecord,
  type Warning,
} from '../../record/record.js';
import { sendWarnings } from '../../streams/send-warnings.js';
import { trafficBounds } from '../session-parts.js';
import type { Measured } from './client.js';
import { claimedClock, sendStampSource, toTrace } from './to-trace.js';

/** What the record's maker knows beyond the session itself. */
export interface Setting {
  /** Its `start` and `end` hold for a window of a continuous test; else the packets give them. */
  heading: Heading;
  windowed: boolean;
  senderIsLocal: boolean;
  /** How far the remote end's clock is known to be ahead. */
  shiftNs: number;
  warnings: Warning[];
}

/** Why fewer packets count than were scheduled. */
function shortfall(measured: Measured, missing: number, setting: Setting): unknown {
  if (measured.cutShort) return measured.cutShort;
  const owner = setting.senderIsLocal ? 'local' : 'peer';
  const share = `${missing} of ${measured.offsetsNs.length} packets`;
  const failure = measured.sender?.sendFailure;
  if (failure) {
    const cause =
      failure === 'EPERM' ? 'its own firewall refused them' : `sending failed with ${failure}`;
    return new GaugeError('send-failed', owner, `${share} did not leave the sender: ${cause}.`);
  }
  const { skips, nextSequence } = measured.data;
  if (skips.length > 0) {
    const message = `${share} were skipped, because the sender was stalled or started late. They are not loss.`;
    return new GaugeError('skipped', owner, message);
  }
  if (nextSequence < measured.offsetsNs.length) {
    return new GaugeError('stopped-early', 'peer', `The session ended early, without ${share}.`);
  }
  const message = `${share} could not be judged, because a clock was off by more than the timeout.`;
  return new GaugeError('mistimed', 'peer', message);
}

function pathWarnings(
  { data, receiver, unaccounted }: Measured,
  packets: NonNullable<ResultRecord['packets']>,
): Warning[] {
  const warnings: Warning[] = [];
  if (packets.received === 0 && !packets.droppedByHost) {
    const { address } = data.request.receiver;
    warnings.push({
      code: 'all-lost',
      message:
        `No test packet reached ${address}, though the control connection works. ` +
        'A firewall or NAT may block its UDP test ports, by default 8760-9960.',
    });
  }
  if (unaccounted && packets.sent < packets.scheduled) {
    const message =
      'The figures end with the last packet that arrived. The sender could not be asked about ' +
      'the rest, and all of those may have been lost.';
    warnings.push({ code: 'unaccounted', message });
  }
  if (packets.droppedByHost) {
    const message =
      "The receiving host dropped packets from its socket. That part of the loss is not the path's.";
    warnings.push({ code: 'host-drops', message });
  }
  const dscp = dscpOf(data.request.typeP);
  const others = Object.keys(receiver?.marking?.dscp ?? {}).filter((seen) => Number(seen) !== dscp);
  if (dscp !== null && others.length > 0) {
    const message = `Packets sent with DSCP ${dscp} arrived with ${others.join(' or ')}: the path re-marks them.`;
    warnings.push({ code: 'remarked', message });
  }
  return warnings;
}

/** The trace is missing where no packet could be judged, so that the test failed. */
export function toRecord(
  measured: Measured,
  setting: Setting,
): { record: ResultRecord; trace?: PacketTrace } {
  const { data, log, sender, receiver, offsetsNs } = measured;
  const senderShiftNs = setting.senderIsLocal ? 0 : setting.shiftNs;
  const scheduledNs = senderShiftNs === 0 ? offsetsNs : offsetsNs.map((ns) => ns + senderShiftNs);
  // A stock receiver calls a packet lost if a step of the sender's clock has spoilt its stamp.
  const lossesHold =
    receiver !== undefined || (sender?.clock.stepNs ?? 0) < data.request.timeout / 2;
  const trace = toTrace(data, scheduledNs, log, receiver?.socketDrops ?? null, lossesHold);
  const summary = summarize(trace);
  const { packets } = summary;
  packets.duplicates += receiver?.extraCopies ?? 0;

  const missing = packets.scheduled - packets.sent;
  const cause = missing > 0 ? shortfall(measured, missing, setting) : undefined;
  const heading = {
    ...setting.heading,
    source: { ...setting.heading.source, port: data.request.sender.port },
    destination: { ...setting.heading.destination, port: data.request.receiver.port },
  };
  if (packets.sent === 0) return { record: failedRecord(heading, cause) };

  const clocks = combineClocks(
    sender?.clock ?? claimedClock(data.records, 'sendError'),
    receiver?.clock ?? claimedClock(data.records, 'receiveError'),
  );
  const warnings = [
    ...clocks.warnings,
    ...setting.warnings,
    ...pathWarnings(measured, packets),
    ...(log ? sendWarnings(log, trace.arrivals) : []),
  ];
  const arrivedNs =
    (trace.arrivals.receivedNs.at(-1) ?? -Infinity) - (setting.shiftNs - senderShiftNs);
  const bounds = trafficBounds(trace, arrivedNs, senderShiftNs);
  const window = measured.cutShort && bounds.end < heading.end ? { end: bounds.end } : {};
  const record = createRecord(
    { ...heading, ...(setting.windowed ? window : bounds) },
    {
      ...(cause === undefined ? {} : { status: 'partial', error: toFailure(cause) }),
      ...(warnings.length > 0 ? { warnings } : {}),
      ...summary,
      marking: receiver?.marking ?? null,
      timestamps: { send: sendStampSource(trace, log), receive: receiver?.stamps ?? 'unknown' },
      clock: clocks.clock,
    },
  );
  return { record, trace };
}
