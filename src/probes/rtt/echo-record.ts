import { STAMP_SOURCES } from '../../engine/stream.js';
import { toFailure, type GaugeError } from '../../errors.js';
import { firstCopyDelays } from '../../metrics/delay.js';
import { nearestRank, samplesOf } from '../../metrics/distribution.js';
import { select } from '../../metrics/select.js';
import { summarize } from '../../metrics/summary.js';
import type { PacketTrace } from '../../metrics/trace.js';
import {
  createRecord,
  failedRecord,
  type Heading,
  type ResultRecord,
} from '../../record/record.js';
import { sendWarnings } from '../../streams/send-warnings.js';
import { unsentError } from '../path-parts.js';
import type { EchoLog } from './echo-log.js';

function meanAndQuartiles(delays: Float64Array): ResultRecord['echoNs'] {
  const samples = samplesOf(delays, delays);
  if (samples.length === 0) return null;
  const at = (percent: number): number => select(samples, nearestRank(percent, samples.length) - 1);
  const mean = Math.round(samples.reduce((sum, ns) => sum + ns, 0) / samples.length);
  return { mean, p25: at(25), p75: at(75) };
}

export function echoRecord(
  heading: Heading,
  log: EchoLog,
  trace: PacketTrace,
  cutShort: GaugeError | undefined,
): ResultRecord {
  const { delayNs: roundTripNs, ...summary } = summarize(trace);
  const { packets } = summary;
  packets.duplicates += log.extraCopies;
  const missing = packets.scheduled - packets.sent;
  const share = `${missing} of ${packets.scheduled} packets`;
  const cause = missing > 0 ? (cutShort ?? unsentError(log.errno, share)) : undefined;
  if (packets.sent === 0) return failedRecord(heading, cause);

  const warnings = sendWarnings(log, trace.arrivals);
  if (log.complaints.size > 0) {
    const list = [...log.complaints].map(([what, count]) => `${count} × ${what}`).join(', ');
    warnings.push({ code: 'icmp-errors', message: `Requests met ICMP errors: ${list}.` });
  }
  const weakest = trace.arrivals.sequence.reduce(
    (least, probe) => Math.min(least, log.source[probe] ?? 0),
    Infinity,
  );
  const receive = log.kernelArrivals ? 'kernel' : 'user';
  return createRecord(heading, {
    ...(cause && { status: 'partial', error: toFailure(cause) }),
    ...(warnings.length > 0 && { warnings }),
    ...summary,
    roundTripNs,
    echoNs: meanAndQuartiles(firstCopyDelays(trace)),
    timestamps: {
      send: STAMP_SOURCES[weakest] ?? 'unknown',
      receive: roundTripNs ? receive : 'unknown',
    },
  });
}
