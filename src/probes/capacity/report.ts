import type { RateRange } from '../../metrics/dispersion-train.js';
import { alignedRows, counted, pathLine } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatRate } from '../../units/rate.js';
import { formatSize } from '../../units/size.js';

function rangeText(range: RateRange | null | undefined): string {
  if (!range) return 'unknown';
  const low = formatRate(range.lowBps);
  return range.highBps === null ? `at least ${low}` : `${low} to ${formatRate(range.highBps)}`;
}

export function reportCapacity(record: ResultRecord): string {
  const { trains } = record;
  if (!trains) return `${pathLine(record)}: ${record.status}`;
  const discarded = trains.discarded > 0 ? ` (${trains.discarded} discarded)` : '';
  const rows = alignedRows([
    ['capacity', rangeText(record.capacity)],
    ['available', rangeText(record.available)],
    ['burst', trains.burstBytes ? `about ${formatSize(trains.burstBytes)} pass faster` : undefined],
    ['used', `${formatSize(trains.bytes)} in ${counted(trains.count, 'train')}${discarded}`],
  ]);
  return `${pathLine(record)}, in IP bits\n${rows}`;
}
