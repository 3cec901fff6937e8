import { GaugeError, quote } from '../../errors.js';
import type { DocumentFormat, DocumentQuery } from '../../outputs/documents.js';
import type { Format } from '../../outputs/format.js';
import type { FormatName } from '../../outputs/index.js';
import { packetRows } from '../../outputs/packet-rows.js';
import { counted } from '../../outputs/text-parts.js';
import type { Archive, Filter } from '../archive.js';
import { decodePackets } from '../packet-codec.js';
import type { Resolution } from '../rollup/resolutions.js';
import { msOf } from '../storage/tables.js';
import { withInterfaces } from './interfaces.js';
import { rollupCsv, rollupRow } from './rollup-rows.js';
import { pagedTable } from './table.js';
import { RECORD_TABLE, ROLLUP_TABLE } from './tables.js';

export interface Query {
  filter: Filter;
  resolution: Resolution | undefined;
  packets: boolean;
  formatName: FormatName;
  format: Format;
}

export interface Terminal {
  /** Resolves when the reader has taken the text, to false if it has gone. */
  print: (pieces: Iterable<string>) => Promise<boolean>;
  tell: (message: string) => void;
}

const PAGE_ROWS = 200;
const MOST_NAMES = 12;

/** Reads no further ahead than a page. Gives how many rows it met. */
async function printPages<Row>(
  rows: AsyncIterable<Row>,
  render: (page: Row[], first: boolean) => string[],
  { print }: Terminal,
): Promise<number> {
  let count = 0;
  const page: Row[] = [];
  const flush = (): Promise<boolean> => {
    const first = count === page.length;
    return print(render(page.splice(0), first));
  };
  for await (const row of rows) {
    count++;
    if (page.push(row) === PAGE_ROWS && !(await flush())) return count;
  }
  if (page.length > 0) await flush();
  return count;
}

function printRecords(archive: Archive, query: Query, terminal: Terminal): Promise<number> {
  const { filter, format, formatName } = query;
  const table = pagedTable(RECORD_TABLE);
  return printPages(
    withInterfaces(
      archive,
      filter,
      (each) => archive.records(each),
      ({ destination, start }) => ({ destination: destination.name, startMs: Date.parse(start) }),
    ),
    (page, first) =>
      formatName === 'text'
        ? table(page)
        : page.map((record, at) => format.record(record, first && at === 0, () => '')),
    terminal,
  );
}

function printRollups(archive: Archive, query: Query, resolution: Resolution, terminal: Terminal) {
  const table = pagedTable(ROLLUP_TABLE);
  return printPages(
    withInterfaces(
      archive,
      query.filter,
      (each) => archive.rollups(each, resolution),
      ({ destination, start }) => ({ destination, startMs: msOf(start) }),
    ),
    (page, first) => {
      const rows = page.map((stored) => rollupRow(stored, resolution));
      if (query.formatName === 'text') return table(rows);
      if (query.formatName === 'json') return rows.map((row) => `${JSON.stringify(row)}\n`);
      return rows.map((row, at) => rollupCsv(row, first && at === 0));
    },
    terminal,
  );
}

async function printPackets(archive: Archive, { filter, format }: Query, terminal: Terminal) {
  let [printed, bare, damaged] = [0, 0, 0];
  for await (const record of archive.records(filter)) {
    const bytes = await archive.packetsOf(record.id);
    if (!bytes) {
      bare++;
      continue;
    }
    try {
      const rows = packetRows(decodePackets(bytes));
      if (!(await terminal.print(format.packets(record, printed++ === 0, rows)))) break;
    } catch (error) {
      if (!(error instanceof GaugeError) || error.code !== 'bad-packets') throw error;
      terminal.tell(`error: Record ${quote(record.id)}: ${error.message}`);
      damaged++;
    }
  }
  if (bare > 0) {
    terminal.tell(
      `No raw packets are kept of ${counted(bare, 'record')}. ` +
        'Only delay and rtt tests of a mesh have them, until their retention ends.',
    );
  }
  if (damaged > 0) {
    const message = `The packets of ${counted(damaged, 'record')} are left out.`;
    throw new GaugeError('bad-packets', 'local', message);
  }
  return printed + bare;
}

/** Names the part of the filter that nothing meets. */
async function whyEmpty(archive: Archive, { filter, resolution }: DocumentQuery): Promise<string> {
  const known = await archive.paths();
  if (known.length === 0) return `The archive ${archive.name} is empty.`;
  const opening = `No ${resolution ? `${resolution} rollups` : 'records'} match`;
  const flags = { source: '--from', destination: '--to', test: '--test', task: '--task' };
  const keys = Object.keys(flags) as (keyof typeof flags)[];
  for (const key of keys) {
    const wanted = filter[key];
    const names = [...new Set(known.flatMap((series) => series[key] ?? []))].sort();
    if (typeof wanted !== 'string' || names.includes(wanted)) continue;
    const list = names.slice(0, MOST_NAMES).map(quote).join(', ') || 'none';
    const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
    return `${opening} ${flags[key]} ${quote(wanted)}. The archive has ${list}${more}.`;
  }
  if ((await archive.paths(filter)).length === 0) return `${opening} all of those names at once.`;
  const older = resolution === '1d' ? '' : ' A coarser --resolution may reach further back.';
  return `${opening}${(filter.since ?? filter.until) ? ' in that time' : ''}.${older}`;
}

/** Prints what matches, oldest first, or says on standard error why nothing does. */
export async function runQuery(archive: Archive, query: Query, terminal: Terminal): Promise<void> {
  const count = query.resolution
    ? await printRollups(archive, query, query.resolution, terminal)
    : await (query.packets ? printPackets : printRecords)(archive, query, terminal);
  if (count === 0) terminal.tell(await whyEmpty(archive, query));
}

/** Prints a document at the reader's pace, and says on standard error why it holds nothing. */
export async function runDocument(
  archive: Archive,
  format: DocumentFormat,
  query: DocumentQuery,
  terminal: Terminal,
): Promise<void> {
  const pieces = format(archive, query);
  let step = await pieces.next();
  while (!step.done) {
    if (!(await terminal.print([step.value]))) {
      await pieces.return(0);
      return;
    }
    step = await pieces.next();
  }
  if (step.value > 0) return;
  const tests = new Set((await archive.latest(query.filter)).map(({ test }) => quote(test)));
  terminal.tell(
    tests.size > 0 && !query.resolution
      ? `Records of ${[...tests].join(', ')} match, but hold no figure that this format has.`
      : await whyEmpty(archive, query),
  );
}
