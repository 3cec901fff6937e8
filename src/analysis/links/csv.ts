import { csvLine } from '../../outputs/csv.js';
import type { Availability } from './availability.js';
import type { LinkIdentity } from './select.js';
import type { LinkState } from './states.js';

const IDENTITY = ['link', 'globalName', 'endA', 'endB', 'domains'];
const TIMES = [
  'monitored',
  'up',
  'degraded',
  'down',
  'uncertain',
  'maintenance',
  'estimated',
] as const;

const identityCells = ({ link, globalName, ends, domains }: LinkIdentity) => [
  link,
  globalName,
  ends[0],
  ends[1],
  domains.join(' '),
];

export function statesCsv(states: readonly LinkState[]): string {
  const rows = states.map((state) => {
    const { oper, admin, at, reason, warnings, maintenance } = state;
    const windows = maintenance.map(({ window }) => window).join(' ');
    return [...identityCells(state), oper, admin, at, reason, warnings.join('; '), windows];
  });
  const header = [...IDENTITY, 'oper', 'admin', 'at', 'reason', 'warnings', 'maintenance'];
  return [header, ...rows].map(csvLine).join('');
}

/** Times are in minutes, as in E2EMon's export. */
export function availabilityCsv({ month, start, end, links }: Availability): string {
  const rows = links.map((link) => [
    ...identityCells(link),
    ...[month, start, end, link.availabilityPercent, link.measuredPercent],
    ...TIMES.map((time) => Number((link[`${time}Ms`] / 60_000).toFixed(3))),
  ]);
  const header = [
    ...IDENTITY,
    ...['month', 'start', 'end', 'availabilityPercent', 'measuredPercent'],
    ...TIMES.map((time) => `${time}Minutes`),
  ];
  return [header, ...rows].map(csvLine).join('');
}
