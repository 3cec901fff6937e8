import { z } from 'zod';
import type { Results } from './results.js';

/** What a server that received one UDP stream prints, and leaves out of its results. */
export interface ServerReport {
  /** Arrivals numbered no higher than an earlier one: reordered packets and copies alike. */
  late: number;
  /** In seconds from the server's start of the test. */
  intervals: { start: number; end: number; arrived: number }[];
}

const count = z.int().nonnegative();
const sum = z.object({
  start: z.number(),
  end: z.number(),
  packets: count,
  lost_packets: z.int(),
});
const jsonSchema = z.object({
  intervals: z.array(z.object({ sum })),
  end: z.object({ streams: z.tuple([z.object({ udp: z.object({ out_of_order: count }) })]) }),
});

/** `[  5]   1.00-2.00   sec  1.19 MBytes  10.0 Mbits/sec  0.012 ms  3/863 (0.35%)  receiver` */
const ROW = /\] +(\d+\.\d+)-(\d+\.\d+) +sec .* ms +(-?\d{1,15})\/(\d{1,15}) \(/;
const LATE = / (\d{1,15}) datagrams received out-of-order/;
const LONGEST_LINE = 200;

function fromText(text: string): ServerReport | null {
  const report: ServerReport = { late: 0, intervals: [] };
  let complete = false;
  for (const line of text.split('\n')) {
    if (line.length > LONGEST_LINE) continue;
    report.late = Number(LATE.exec(line)?.[1] ?? report.late);
    const row = ROW.exec(line);
    if (!row) continue;
    const [start = 0, end = 0, lost = 0, total = 0] = row.slice(1).map(Number);
    if (line.includes('receiver')) complete = true;
    else report.intervals.push({ start, end, arrived: total - lost });
  }
  // The line on late packets is left out when there were none, so only a whole report counts.
  return complete ? report : null;
}

/** Null where the server gave no report, or one in an unknown form. */
export function readServerReport(results: Results): ServerReport | null {
  const { data } = jsonSchema.safeParse(results.server_output_json);
  if (!data) return fromText(results.server_output_text ?? '');
  return {
    late: data.end.streams[0].udp.out_of_order,
    intervals: data.intervals.map(({ sum: { start, end, packets, lost_packets: lost } }) => ({
      start,
      end,
      arrived: packets - lost,
    })),
  };
}

/**
 * The pace of arrivals over the server's intervals that lie wholly within the flow. The first does
 * not: it began before the client heard of the start.
 */
export function steadyPace(
  report: ServerReport | null,
  sendingNs: number,
): { packets: number; spanNs: number } | null {
  const roundingSeconds = 0.01;
  const within = (report?.intervals ?? []).filter(
    ({ start, end }) => start > 0 && end <= sendingNs / 1e9 + roundingSeconds,
  );
  const packets = within.reduce((total, { arrived }) => total + arrived, 0);
  const seconds = within.reduce((total, { start, end }) => total + end - start, 0);
  return seconds >= 0.9 && packets > 0 ? { packets, spanNs: Math.round(seconds * 1e9) } : null;
}
