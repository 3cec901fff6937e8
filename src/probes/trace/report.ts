import { alignedRows, counted, type Row } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { titleOf } from '../path-parts.js';
import type { Hop } from './survey.js';

const REASONS = {
  silent: 'no answer from further on',
  'max-hops': 'the route is longer than --max-hops',
  loop: 'the route loops',
  unfinished: 'the trace ended early',
  prohibited: 'prohibited by a filter',
  'network-unreachable': 'network unreachable',
  'host-unreachable': 'host unreachable',
  rejected: 'the probes were rejected',
};

function hopText({ addresses, sent, lost, limited, roundTripNs }: Hop, width: number): string {
  const [first = '*', ...others] = addresses;
  const times = (['min', 'median', 'max'] as const).map(
    (field) => roundTripNs && `${field} ${formatDuration(roundTripNs[field])}`,
  );
  const parts = [
    first.padEnd(width),
    `${sent - lost}/${sent} answered`,
    ...times,
    limited && '(later hops answer)',
  ];
  return [parts.filter(Boolean).join('  '), ...others].join('\n');
}

function mtuText({ bytes, localBytes, steps }: NonNullable<ResultRecord['mtu']>): string {
  const lines = steps.map((step) => {
    const place = step.afterTtl === null ? 'at an unknown hop' : `after hop ${step.afterTtl}`;
    return `shrinks to ${step.bytes} ${place}${step.address ? ` (${step.address})` : ''}${step.blackHole ? ', silently' : ''}`;
  });
  return [
    `${bytes} bytes${bytes < localBytes ? `, of ${localBytes} at this host` : ''}`,
    ...lines,
  ].join('\n');
}

export function reportTrace(record: ResultRecord): string {
  const { hops, route, mtu } = record;
  if (!hops || !route) return `${titleOf(record)}\n  not measured`;
  const width = Math.max(...hops.map(({ address }) => address?.length ?? 1));
  const by = route.reportedBy ? ` (${route.reportedBy})` : '';
  const rows: Row[] = [
    ...hops.map((hop): Row => [`hop ${hop.ttl}`, hopText(hop, width)]),
    [
      'route',
      route.reason
        ? `not reached: ${REASONS[route.reason]}${by}`
        : `reached in ${counted(hops.length, 'hop')}`,
    ],
    ['path MTU', mtu ? mtuText(mtu) : ''],
  ];
  return `${titleOf(record)}\n${alignedRows(rows)}`;
}
