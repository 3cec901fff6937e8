import { printableLine } from '../../outputs/printable.js';
import { alignedRows, counted, formatPercent } from '../../outputs/text-parts.js';
import type { InterfaceFigures } from '../../record/interfaces.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { titleOf } from '../path-parts.js';

function trafficLine(traffic: InterfaceFigures['send']): string {
  const { rateBps, utilisationPercent, errors, discards } = traffic;
  const share = utilisationPercent === null ? '' : ` (${formatPercent(utilisationPercent, 100)})`;
  return [
    rateBps === null ? 'rate unknown' : formatRate(rateBps) + share,
    errors === null ? 'errors unknown' : counted(errors, 'error'),
    discards === null ? 'discards unknown' : counted(discards, 'discard'),
  ].join(', ');
}

function stateLine({ oper, admin, flapped, speedBps, index }: InterfaceFigures): string {
  return [
    oper,
    admin === 'up' ? [] : `administratively ${admin}`,
    flapped ? 'but not all the time' : [],
    speedBps === null ? 'speed unknown' : formatRate(speedBps),
    `index ${index}`,
  ]
    .flat()
    .join(', ');
}

export function reportSnmp(record: ResultRecord): string {
  const { device, interface: figures } = record;
  if (device) {
    const uptime = formatDuration(device.uptimeNs);
    return `${titleOf(record)}\n  ${counted(device.interfaces, 'interface')}, agent up for ${uptime}`;
  }
  if (!figures) return `${titleOf(record)}\n  not measured`;
  return `${titleOf(record)}\n${alignedRows([
    ['alias', printableLine(figures.alias ?? '')],
    ['state', stateLine(figures)],
    ['received', trafficLine(figures.receive)],
    ['sent', trafficLine(figures.send)],
  ])}`;
}
