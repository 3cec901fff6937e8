import {
  alignedRows,
  counted,
  distributionLine,
  formatCount,
  formatPercent,
  type Row,
} from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { describeClocks, describeCongestion } from '../both-ways.js';
import { titleOf } from '../path-parts.js';

type Way = NonNullable<ResultRecord['forward']>;

function wayText({ lost, delayNs, queueingNs, hopCount }: Way, trusted: boolean): string {
  const hops =
    hopCount &&
    (hopCount.min === hopCount.max
      ? counted(hopCount.min, 'hop')
      : `${hopCount.min} to ${hopCount.max} hops`);
  return [
    lost !== null && `${formatCount(lost)} lost`,
    trusted && delayNs && `delay median ${formatDuration(delayNs.median)}`,
    queueingNs &&
      `queueing median ${formatDuration(queueingNs.median)}, p95 ${formatDuration(queueingNs.p95)}`,
    hops,
  ]
    .filter(Boolean)
    .join('; ');
}

export function reportRoundTrips(record: ResultRecord): string {
  const { packets, forward, backward, roundTripNs, clock, timestamps, echoNs, parameters } = record;
  const heading = titleOf(record, ' and back');
  if (!packets) return `${heading}\n  not measured`;

  const { scheduled, sent, lost, duplicates, reordered } = packets;
  // One-way delays are shown only where the clocks give them a meaning.
  const trusted =
    !!clock?.synchronized && [forward, backward].every((way) => (way?.delayNs?.min ?? -1) >= 0);
  const names = { source: record.source.name, destination: record.destination.name };
  const rows: Row[] = [
    [
      'echo',
      parameters.protocol === 'icmp' ? `${String(parameters.payload)} bytes of payload` : '',
    ],
    [
      'packets',
      `${formatCount(sent)} sent, ${formatCount(lost)} lost (${formatPercent(lost, sent)}), ` +
        `${counted(duplicates, 'duplicate')}, ${formatCount(reordered)} reordered`,
    ],
    ['skipped', scheduled > sent ? `${formatCount(scheduled - sent)}, not counted as lost` : ''],
    ['loss', forward?.lost === null ? 'the replies do not tell on which way' : ''],
    ['round trip', roundTripNs ? distributionLine(roundTripNs) : 'unknown'],
    [
      '',
      echoNs
        ? `mean ${formatDuration(echoNs.mean)}  p25 ${formatDuration(echoNs.p25)}  p75 ${formatDuration(echoNs.p75)}`
        : '',
    ],
    ['forward', forward && wayText(forward, trusted)],
    ['backward', backward && wayText(backward, trusted)],
    [
      'congestion',
      forward && backward && describeCongestion(forward.queueingNs, backward.queueingNs, names),
    ],
    ['clocks', clock && describeClocks(clock)],
    [
      'stamps',
      roundTripNs && timestamps ? `send ${timestamps.send}, receive ${timestamps.receive}` : '',
    ],
  ];
  return `${heading}\n${alignedRows(rows)}`;
}
