import { combineClocks } from '../../clock/verdict.js';
import { STAMP_SOURCES } from '../../engine/stream.js';
import { GaugeError, toFailure } from '../../errors.js';
import { firstCopyDelays } from '../../metrics/delay.js';
import { distribution } from '../../metrics/distribution.js';
import { hopCount } from '../../metrics/hops.js';
import { summarize } from '../../metrics/summary.js';
import { splitLoss } from '../../metrics/two-way-loss.js';
import { traceBothWays } from '../../metrics/two-way-trace.js';
import { SENT_TTL } from '../../protocols/owamp/test-packet.js';
import {
  createRecord,
  failedRecord,
  type Heading,
  type ResultRecord,
  type StampSource,
} from '../../record/record.js';
import { MarkingTally } from '../../streams/marking.js';
import { sendWarnings } from '../../streams/send-warnings.js';
import type { Instant } from '../../units/time.js';
import { trafficBounds, worstClaim } from '../session-parts.js';
import { judgeBothWays } from '../both-ways.js';
import type { RoundTripJob, RoundTripResult } from './job.js';
import type { Judged } from './judge.js';
import type { Observed } from './session.js';
import { pathWarnings, stampWarnings } from './warnings.js';

export interface Setting {
  job: RoundTripJob;
  heading: Heading;
  /** Of the schedule. All times count from here. */
  start: Instant;
  offsetsNs: Float64Array;
  stateful: boolean;
  /** Why the session may have ended at the reflector before it did here. */
  broken: unknown;
}

/** Why fewer packets count than were scheduled. */
function shortfall({ cutShort, sendFailure }: Observed, share: string): unknown {
  if (cutShort) return cutShort;
  if (sendFailure) {
    const cause =
      sendFailure === 'EPERM' ? 'its firewall refused them' : `sending failed with ${sendFailure}`;
    return new GaugeError('send-failed', 'local', `${share} did not leave this host: ${cause}.`);
  }
  const message = `${share} were skipped, because this host was stalled or started late. They are not loss.`;
  return new GaugeError('skipped', 'local', message);
}

function weakest(
  rows: Uint32Array,
  ...sourcesOf: ((row: number) => number | undefined)[]
): StampSource {
  let least = Infinity;
  for (const sourceOf of sourcesOf) {
    for (const row of rows) least = Math.min(least, sourceOf(row) ?? 0);
  }
  return STAMP_SOURCES[least] ?? 'unknown';
}

function markingOf(
  rows: Uint32Array,
  tos: Int16Array | Uint8Array,
): NonNullable<ResultRecord['marking']> | null {
  const tally = new MarkingTally();
  for (const row of rows) if ((tos[row] ?? -1) >= 0) tally.add(tos[row] ?? 0);
  const marking = tally.result();
  return Object.keys(marking.dscp).length > 0 ? marking : null;
}

export function toRecord(observed: Observed, judged: Judged, setting: Setting): RoundTripResult {
  const { job, start: origin, offsetsNs } = setting;
  const { log } = observed;
  const { replies, rows, sentNs } = judged;
  const sent = { origin, scheduledNs: offsetsNs, sentNs, calledNs: log.calledNs };
  const traces = traceBothWays(
    { ...sent, sentTtl: SENT_TTL, socketDrops: observed.replies.drops },
    replies,
    rows,
  );
  const { roundTrip: trace, firstCopies } = traces;
  const { delayNs: roundTripNs, hopCount: backwardHops, ...summary } = summarize(trace);
  const { packets } = summary;
  packets.duplicates += observed.replies.extraCopies;

  const missing = packets.scheduled - packets.sent;
  const share = `${missing} of ${packets.scheduled} packets`;
  const cause = missing > 0 ? shortfall(observed, share) : setting.broken;
  if (packets.sent === 0) return { record: failedRecord(setting.heading, cause) };

  const bounds = trafficBounds(trace, replies.receivedNs[rows.at(-1) ?? -1]);
  const window = observed.cutShort && missing > 0 ? { end: bounds.end } : {};
  const heading = { ...setting.heading, ...(job.end === undefined ? bounds : window) };
  const clocks = combineClocks(observed.clock, worstClaim(replies.reflectorError));
  const both = judgeBothWays(
    traces.forward,
    traces.backward,
    { ...clocks.clock, stepNs: observed.clock.stepNs },
    heading.start,
  );
  // Replies that this host's socket dropped were lost on neither way of the path.
  const split = packets.droppedByHost
    ? undefined
    : splitLoss(judged.fates, judged.numbering, setting.stateful);
  const ttl = Uint8Array.from(rows, (row) => replies.forwardTtl[row] ?? 0);

  const figures = {
    ...summary,
    roundTripNs,
    forward: {
      lost: split?.forward ?? null,
      delayNs: distribution(firstCopyDelays(traces.forward)),
      queueingNs: both?.forwardQueueingNs ?? null,
      hopCount: hopCount({ ...traces.forward, arrivals: { ...trace.arrivals, ttl } }),
      marking: markingOf(firstCopies, replies.forwardTos),
    },
    backward: {
      lost: split?.backward ?? null,
      delayNs: distribution(firstCopyDelays(traces.backward)),
      queueingNs: both?.backwardQueueingNs ?? null,
      hopCount: backwardHops,
      marking: markingOf(firstCopies, replies.backwardTos),
    },
    timestamps: {
      send: weakest(
        firstCopies,
        (row) => log.source[replies.senderSequence[row] ?? 0],
        (row) => replies.heldSource[row],
      ),
      receive: weakest(
        firstCopies,
        (row) => replies.receivedSource[row],
        (row) => replies.reflectorSource[row],
      ),
    },
    clock: { ...clocks.clock, ...both?.clock },
  };
  // Only a step of this host's clock can put a reply before its request.
  if (roundTripNs && roundTripNs.min < 0) {
    const blank = { delayWithLossNs: null, queueingNs: null, delayHistogram: null, ipdvNs: null };
    Object.assign(figures, { roundTripNs: null, delaySketch: null, ...blank });
  }
  const warnings = [
    ...(packets.received > 0 ? clocks.warnings : []),
    ...(both?.warnings ?? []),
    ...pathWarnings(job, figures, observed.replies.forged),
    ...stampWarnings(traces.incredible, packets.received),
    ...sendWarnings({ ...log, sentNs }, trace.arrivals),
  ];
  const record = createRecord(heading, {
    ...(cause === undefined ? {} : { status: 'partial', error: toFailure(cause) }),
    ...(warnings.length > 0 ? { warnings } : {}),
    ...figures,
  });
  return { record, trace };
}
