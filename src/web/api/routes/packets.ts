import type { Archive, Filter } from '../../../archive/archive.js';
import { decodePackets } from '../../../archive/packet-codec.js';
import { errnoOf, quote } from '../../../errors.js';
import type { PacketTrace } from '../../../metrics/trace.js';
import { integer, text } from '../../../options/kinds.js';
import { packetRows, type PacketRow } from '../../../outputs/packet-rows.js';
import type { ResultRecord } from '../../../record/record.js';
import {
  datesOf,
  DAY_MS,
  directionsOf,
  name,
  pathParameters,
  spanOf,
  spanParameters,
} from '../parameters.js';
import { Refusal } from '../refusal.js';
import { readingRoute } from '../route.js';
import { seriesOf } from '../series.js';
import type { PacketColumns, PacketsAnswer, RecordPacketsAnswer, Span } from '../types.js';

/** Both are for each direction, so that one cannot crowd out the other. */
const MOST_PACKETS = 100_000;
const MOST_RECORDS = 2000;

async function traceOf(archive: Archive, id: string): Promise<PacketTrace | undefined> {
  const bytes = await archive.packetsOf(id);
  return bytes && decodePackets(bytes);
}

function undefinedIfDamaged(error: unknown): undefined {
  if (errnoOf(error) !== 'bad-packets') throw error;
}

/** Those that start in the span, after the one of each series that reaches into it. */
async function* recordsOver(archive: Archive, filter: Filter, span: Span) {
  const { since, until } = datesOf(span);
  const before = await archive.latest({ ...filter, until: since });
  yield* before.filter(({ end }) => Date.parse(end) >= span.sinceMs);
  yield* archive.records({ ...filter, since, until });
}

function columnsOf(record: ResultRecord, trace: PacketTrace, span: Span, most: number) {
  const { sentNs, arrivals, origin } = trace;
  const receivedNs = new Float64Array(sentNs.length).fill(NaN);
  // Backwards, so that the first copy stays.
  for (let at = arrivals.sequence.length - 1; at >= 0; at--) {
    receivedNs[arrivals.sequence[at] ?? -1] = arrivals.receivedNs[at] ?? NaN;
  }
  const originUs = Number(origin / 1000n);
  const columns: PacketColumns = {
    id: record.id,
    series: seriesOf(record),
    sequence: [],
    sentMs: [],
    delayNs: [],
  };
  for (const [sequence, ns] of sentNs.entries()) {
    const sentMs = Math.round(originUs + ns / 1000) / 1000;
    if (!(sentMs >= span.sinceMs && sentMs < span.untilMs)) continue;
    if (columns.sequence.length === most) return { columns, whole: false };
    const delayNs = (receivedNs[sequence] ?? NaN) - ns;
    columns.sequence.push(sequence);
    columns.sentMs.push(sentMs);
    columns.delayNs.push(Number.isNaN(delayNs) ? null : delayNs);
  }
  return { columns, whole: true };
}

async function addPackets(archive: Archive, filter: Filter, answer: PacketsAnswer): Promise<void> {
  let [packetRoom, recordRoom] = [MOST_PACKETS, MOST_RECORDS];
  for await (const record of recordsOver(archive, filter, answer)) {
    if (!['delay', 'rtt'].includes(record.test) || !record.packets) continue;
    if (packetRoom === 0 || recordRoom-- === 0) {
      answer.truncated = true;
      return;
    }
    const trace = await traceOf(archive, record.id).catch(undefinedIfDamaged);
    if (!trace) {
      answer.withoutPackets++;
      continue;
    }
    const { columns, whole } = columnsOf(record, trace, answer, packetRoom);
    packetRoom -= columns.sequence.length;
    answer.truncated ||= !whole;
    if (columns.sequence.length > 0) answer.records.push(columns);
  }
}

export const packetsRoute = readingRoute(
  'packets',
  { ...pathParameters, test: name, task: name, ...spanParameters },
  async (asked, { archive, nowMs }): Promise<PacketsAnswer> => {
    const span = spanOf(asked, nowMs, { usualMs: 300_000, longestMs: DAY_MS });
    const answer: PacketsAnswer = { ...span, records: [], withoutPackets: 0, truncated: false };
    for (const ends of directionsOf(asked)) {
      await addPackets(archive, { ...ends, test: asked.test, task: asked.task }, answer);
    }
    return answer;
  },
);

export const recordPacketsRoute = readingRoute(
  'packets/record',
  {
    id: { kind: text('ID'), required: true },
    offset: { kind: integer({ min: 0, max: 1_000_000 }), default: '0' },
    limit: { kind: integer({ min: 1, max: 20_000 }), default: '20000' },
  },
  async ({ id, offset, limit }, { archive }): Promise<RecordPacketsAnswer> => {
    const trace = await traceOf(archive, id);
    if (!trace) {
      const why = 'Only delay and rtt tests of a mesh have them, until their retention ends.';
      throw new Refusal(404, 'no-packets', `No packets are kept of record ${quote(id)}. ${why}`);
    }
    const packets: PacketRow[] = [];
    let passed = 0;
    for (const row of packetRows(trace)) {
      if (packets.length === limit) return { packets, next: offset + limit };
      if (passed++ >= offset) packets.push(row);
    }
    return { packets, next: null };
  },
);
