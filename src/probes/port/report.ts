import { alignedRows, counted } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { titleOf } from '../path-parts.js';

const REASONS: Partial<Record<string, string>> = {
  reset: 'the answer was a TCP reset',
  silence: 'no answer in time',
  dns: 'the name gave no address',
  'no-route': 'this host has no route',
};

export function reportPort(record: ResultRecord): string {
  const title = titleOf(record, ` port ${record.destination.port ?? ''}`);
  if (!record.port) return `${title}\n  not measured`;
  const { state, reason, reportedBy, connectNs, retransmits } = record.port;
  const why =
    REASONS[reason] ??
    `ICMP "${reason.replace('-', ' ')}"${reportedBy ? ` from ${reportedBy}` : ''}`;
  const repeats = retransmits > 0 ? `, after ${counted(retransmits, 'repeated SYN')}` : '';
  return `${title}\n${alignedRows([
    ['state', state === 'open' ? state : `${state}: ${why}`],
    ['connect', connectNs === null ? '' : formatDuration(connectNs) + repeats],
  ])}`;
}
