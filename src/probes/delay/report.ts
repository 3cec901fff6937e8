import {
  alignedRows,
  counted,
  distributionLine,
  formatCount,
  formatPercent,
  histogramBars,
  pathLine,
  type Row,
} from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDscp } from '../../units/dscp.js';
import { formatDuration } from '../../units/duration.js';
import { describeClocks, describeCongestion } from '../both-ways.js';

type Packets = NonNullable<ResultRecord['packets']>;

/** RFC 3168's "congestion experienced", by its value. */
const ECN_CE = '3';

export function reportDelay(record: ResultRecord): string {
  const { packets, status, ipdvNs, queueingNs, delayHistogram } = record;
  const time = `${record.start.slice(0, 19).replace('T', ' ')} UTC`;
  const heading = `${pathLine(record)}  ${time}${status === 'ok' ? '' : `  (${status})`}`;
  if (!packets) return `${heading}\n  not measured`;
  return `${heading}\n${alignedRows([
    ...packetRows(record, packets),
    ['delay', delayText(record, packets)],
    ['IPDV', ipdvNs ? distributionLine(ipdvNs) : undefined],
    ['queueing', queueingNs ? distributionLine(queueingNs) : undefined],
    ['congestion', congestionText(record)],
    ['clocks', describeClocks(record.clock)],
    ['hops', hopsText(record)],
    ['marking', markingText(record)],
    ['timing', timingText(record)],
    ['histogram', delayHistogram ? histogramBars(delayHistogram) : undefined],
  ])}`;
}

function packetRows({ lossBursts, reorderingExtent }: ResultRecord, packets: Packets): Row[] {
  const { scheduled, sent, received, lost, duplicates, reordered, droppedByHost } = packets;
  const share = sent > 0 ? ` (${formatPercent(lost, sent)})` : '';
  const summary = [
    `${formatCount(sent)} sent`,
    `${formatCount(lost)} lost${share}`,
    counted(duplicates, 'duplicate'),
    `${formatCount(reordered)} reordered`,
  ];
  const rows: Row[] = [['packets', summary.join(', ')]];
  if (scheduled > sent) {
    rows.push([
      'skipped',
      `${formatCount(scheduled - sent)} of ${formatCount(scheduled)} scheduled, not counted as lost`,
    ]);
  }
  if (lossBursts) {
    const longest = counted(lossBursts.length.max, 'packet');
    rows.push(['loss', `${counted(lossBursts.count, 'burst')}, the longest of ${longest}`]);
  }
  if (droppedByHost) {
    rows.push([
      'host drops',
      `${formatCount(droppedByHost)} of the lost, dropped by the receiving host`,
    ]);
  }
  if (reorderingExtent) {
    const extent = counted(reorderingExtent.max, 'packet');
    rows.push([
      'reordering',
      `${formatPercent(reordered, received)} of those received, late by up to ${extent}`,
    ]);
  }
  return rows;
}

function delayText({ delayNs, clock, parameters }: ResultRecord, { sent }: Packets): string {
  if (!delayNs) return `unknown: no packet ${sent > 0 ? 'arrived' : 'was sent'}`;
  const doubts = [
    clock?.synchronized === false && !parameters.floor && 'clocks not synchronized',
    clock?.stepped && 'a clock stepped',
    clock?.leapSecond && 'leap second',
  ].filter(Boolean);
  return distributionLine(delayNs) + (doubts.length > 0 ? `  (${doubts.join(', ')})` : '');
}

function congestionText(record: ResultRecord): string | undefined {
  const names = { source: record.source.name, destination: record.destination.name };
  return describeCongestion(record.queueingNs, record.reverseQueueingNs, names);
}

function hopsText({ hopCount }: ResultRecord): string | undefined {
  if (!hopCount) return undefined;
  const { min, max, changes } = hopCount;
  return min === max ? String(min) : `${min} to ${max}, ${counted(changes, 'change')}`;
}

function markingText({ marking, parameters }: ResultRecord): string | undefined {
  if (!marking) return undefined;
  const sent = Number(parameters.dscp ?? 0);
  const changed = Object.entries(marking.dscp)
    .filter(([dscp, count]) => count > 0 && Number(dscp) !== sent)
    .map(([dscp, count]) => `${formatCount(count)} arrived as ${formatDscp(Number(dscp))}`);
  const notes: string[] = [];
  if (changed.length > 0) notes.push(`DSCP ${formatDscp(sent)} re-marked: ${changed.join(', ')}`);
  else if (sent !== 0 && marking.dscp[sent]) notes.push(`DSCP ${formatDscp(sent)} kept`);
  const congested = marking.ecn[ECN_CE];
  if (congested) notes.push(`${counted(congested, 'packet')} marked as congested (ECN)`);
  return notes.join('; ');
}

function timingText({ timestamps, clock }: ResultRecord): string {
  const notes: string[] = [];
  if (timestamps) notes.push(`stamps: send ${timestamps.send}, receive ${timestamps.receive}`);
  if (clock) {
    notes.push(
      `clock error ${clock.errorNs === null ? 'unknown' : `±${formatDuration(clock.errorNs)}`}`,
    );
  }
  return notes.join('; ');
}
