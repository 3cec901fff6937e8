import type { ResultRecord } from '../record/record.js';
import type { Format } from './format.js';
import { printableLine } from './printable.js';
import { SPREAD_FIELDS } from './text-parts.js';

type Cell = string | number | boolean | null | undefined;
type Column = readonly [name: string, read: (record: ResultRecord) => Cell];

const COUNTS = [
  'scheduled',
  'sent',
  'received',
  'lost',
  'duplicates',
  'reordered',
  'droppedByHost',
] as const;

/** Named by their paths in the record. Scripts count on the order: new ones go at the end. */
const COLUMNS: readonly Column[] = [
  ...(['id', 'test', 'task', 'status', 'start', 'end'] as const).map((key): Column => [
    key,
    (record) => record[key],
  ]),
  ...columnsOf('source', ['name', 'address']),
  ...columnsOf('destination', ['name', 'address']),
  ...columnsOf('packets', COUNTS),
  ...columnsOf('delayNs', SPREAD_FIELDS),
  ...columnsOf('ipdvNs', SPREAD_FIELDS),
  ...columnsOf('queueingNs', SPREAD_FIELDS),
  ...columnsOf('sendErrorNs', SPREAD_FIELDS),
  ...columnsOf('lossBursts', ['count']),
  ...columnsOf('hopCount', ['min', 'max']),
  ...columnsOf('timestamps', ['send', 'receive']),
  ...columnsOf('clock', ['synchronized', 'errorNs']),
  ...columnsOf('error', ['code', 'owner', 'message']),
  ['warnings', (record) => record.warnings?.map(({ code }) => code).join(' ')],
  ...columnsOf('clock', ['offsetNs', 'offsetBoundNs', 'skewPpm']),
  ...columnsOf('roundTripNs', SPREAD_FIELDS),
  ...(['forward', 'backward'] as const).flatMap((way): Column[] => [
    ...columnsOf(way, ['lost']),
    ...(['delayNs', 'queueingNs'] as const).flatMap((figure) =>
      SPREAD_FIELDS.map((field): Column => [
        `${way}.${figure}.${field}`,
        (record) => record[way]?.[figure]?.[field],
      ]),
    ),
    ...(['min', 'max'] as const).map((field): Column => [
      `${way}.hopCount.${field}`,
      (record) => record[way]?.hopCount?.[field],
    ]),
  ]),
  ...columnsOf('capacity', ['lowBps', 'highBps']),
  ...columnsOf('available', ['lowBps', 'highBps']),
  ...columnsOf('trains', ['bytes']),
  ['parameters.payload', (record) => record.parameters.payload],
  ...columnsOf('echoNs', ['mean', 'p25', 'p75']),
  ['hops', (record) => record.hops?.map(({ address }) => address ?? '*').join(' ')],
  ...columnsOf('route', ['reached', 'reason']),
  ...columnsOf('mtu', ['bytes']),
  ...columnsOf('port', ['state', 'reason', 'connectNs']),
  ...columnsOf('throughput', ['sendBps', 'receiveBps', 'wireBps']),
  ...columnsOf('cpu', ['sender', 'receiver']),
  ['limitedBy', (record) => record.limitedBy],
  ...columnsOf('parameters', ['payload', 'rate', 'gapNs']),
  ...columnsOf('search', ['rateBps', 'limit']),
  ['host.load.oneMinute', (record) => record.host?.load.oneMinute],
  ['host.memory.availableBytes', (record) => record.host?.memory.availableBytes],
  ['figures', (record) => record.figures && JSON.stringify(record.figures)],
  ...columnsOf('turn', ['event', 'generation', 'round', 'lateNs', 'member', 'tests', 'commands']),
  ...columnsOf('transfer', ['bytes', 'streams', 'stripes', 'retransmits', 'loggedBy']),
  ...columnsOf('device', ['uptimeNs']),
  ...columnsOf('interface', ['name', 'index', 'oper', 'admin', 'flapped', 'speedBps']),
  ...(['receive', 'send'] as const).flatMap((way) =>
    (['bytes', 'rateBps', 'utilisationPercent', 'errors', 'discards'] as const).map(
      (field): Column => [`interface.${way}.${field}`, (record) => record.interface?.[way][field]],
    ),
  ),
];

const PACKET_COLUMNS = [
  'sequence',
  'status',
  'scheduled',
  'sent',
  'received',
  'delayNs',
  'arrival',
  'ttl',
] as const;

function columnsOf<Group extends keyof ResultRecord>(
  group: Group,
  fields: readonly (keyof NonNullable<ResultRecord[Group]> & string)[],
): Column[] {
  const cellsOf = (record: ResultRecord) =>
    record[group] as Record<string, Cell> | null | undefined;
  return fields.map((field) => [`${group}.${field}`, (record) => cellsOf(record)?.[field]]);
}

/** RFC 4180 quoting. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  // Also after a semicolon, where spreadsheets in many locales split a line.
  const inert = printableLine(cell).replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(csvCell).join(',')}\n`;
}

export const csvFormat: Format = {
  record(record, first) {
    const header = first ? csvLine(COLUMNS.map(([name]) => name)) : '';
    return header + csvLine(COLUMNS.map(([, read]) => read(record)));
  },

  *packets({ id, source, destination }, first, rows) {
    if (first) yield csvLine(['record', 'source', 'destination', ...PACKET_COLUMNS]);
    const path = csvLine([id, source.name, destination.name]).slice(0, -1);
    // A row holds only numbers, times and fixed words, so nothing in it needs quoting.
    for (const row of rows) yield `${path},${PACKET_COLUMNS.map((key) => row[key]).join(',')}\n`;
  },
};
