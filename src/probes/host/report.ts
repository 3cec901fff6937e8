import { printableLine } from '../../outputs/printable.js';
import { alignedRows, counted, type Row } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatSize } from '../../units/size.js';
import { localTitle } from '../local-parts.js';

function traffic(bytes: number, packets: number, errors: number, drops: number): string {
  return `${formatSize(bytes)} in ${counted(packets, 'packet')}, ${counted(errors, 'error')}, ${counted(drops, 'drop')}`;
}

export function reportHost(record: ResultRecord): string {
  if (!record.host) return `${localTitle(record)}\n  not measured`;
  const { load, cpus, memory, interfaces } = record.host;
  const averages = [load.oneMinute, load.fiveMinutes, load.fifteenMinutes].map((each) =>
    each.toFixed(2),
  );
  return `${localTitle(record)}\n${alignedRows([
    ['load', `${averages.join('  ')}  on ${counted(cpus, 'CPU')}`],
    [
      'memory',
      `${formatSize(memory.availableBytes)} available of ${formatSize(memory.totalBytes)}`,
    ],
    ['swap', memory.swapUsedBytes > 0 ? `${formatSize(memory.swapUsedBytes)} used` : ''],
    ...interfaces.map((each): Row => [
      printableLine(each.name),
      `received ${traffic(each.receiveBytes, each.receivePackets, each.receiveErrors, each.receiveDrops)}\n` +
        `sent     ${traffic(each.sendBytes, each.sendPackets, each.sendErrors, each.sendDrops)}`,
    ]),
  ])}`;
}
