import type { SavedSession } from '../owp/session.js';
import { dscpOf } from '../protocols/owamp/request.js';
import type { HostNames } from './output.js';
import { fixed, general, stampText } from './printf.js';
import { NTP_TO_UNIX_SECONDS, secondsOf } from './statistics-rows.js';
import { ttlsSeen, type Extremes, type Statistics } from './statistics.js';

const SERIES_SUFFIXES = ['', '_FWD', '_BCK', '_PROC'];
const TABLE_SIZES = [31, 67, 127, 251, 509, 1021];

const line = (...fields: (string | number | bigint)[]): string => `${fields.join('\t')}\n`;

/** owstats lists buckets as its hash table has them: by the sum of their bytes, the newest first. */
function bucketOrder({ buckets, timeout, bucketWidth }: Statistics): number[] {
  const size = TABLE_SIZES.findLast((prime) => prime <= Number(timeout) / bucketWidth) ?? 31;
  const slot = (bucket: number): number =>
    [0, 8, 16, 24].reduce((sum, shift) => sum + ((bucket >> shift) & 0xff), 0) % size;
  return [...buckets].reverse().sort((a, b) => slot(a) - slot(b));
}

/** A line for each series that has the figure. */
function* perSeries(key: string, values: (number | undefined)[]): Generator<string> {
  for (const [index, value] of values.entries()) {
    if (value !== undefined) yield line(key + (SERIES_SUFFIXES[index] ?? ''), general(value));
  }
}

function* tables(figures: Statistics, wayOf: (index: number) => string): Generator<string> {
  const { series, ttls, reordered } = figures;
  if (figures.sent > figures.lost) {
    yield '<BUCKETS>\n';
    for (const bucket of bucketOrder(figures)) {
      yield line('', bucket, ...series.map(({ counts }) => counts.get(bucket) ?? 0));
    }
    yield '</BUCKETS>\n';
  }
  const seen = ttls.map(ttlsSeen);
  for (const [way, values] of seen.entries()) {
    yield line(`MINTTL${wayOf(way)}`, values[0] ?? 255);
    yield line(`MAXTTL${wayOf(way)}`, values.at(-1) ?? 0);
  }
  const all = [...new Set(seen.flat())].sort((a, b) => a - b);
  if (all.length > 0) {
    yield '<TTLBUCKETS>\n';
    for (const ttl of all) yield line('', ttl, ...ttls.map((counts) => counts[ttl] ?? 0));
    yield '</TTLBUCKETS>\n';
  }
  yield '\n';
  if (figures.twoWay) return;
  yield '<NREORDERING>\n';
  for (const [index, count] of reordered.entries()) yield line('', index + 1, count);
  if ([0, figures.reorderingReach].includes(reordered.length)) {
    yield line('', reordered.length + 1, 0);
  }
  yield '</NREORDERING>\n';
}

/** -M */
export function* summaryLines(
  { request, finished }: SavedSession,
  figures: Statistics,
  names: HostNames,
  unixTimes: boolean,
): Generator<string> {
  const { series, sample, twoWay } = figures;
  const wayOf = (index: number): string => (twoWay ? (SERIES_SUFFIXES[index + 1] ?? '') : '');
  yield line('SUMMARY', '3.00');
  yield line('SID', request.sid.toString('hex'));
  for (const [key, name, { address, port }] of [
    ['FROM', names.from, request.sender],
    ['TO', names.to, request.receiver],
  ] as const) {
    yield line(`${key}_HOST`, name) + line(`${key}_ADDR`, address) + line(`${key}_PORT`, port);
  }
  yield line('START_TIME', stampText(figures.start));
  yield line('END_TIME', stampText(figures.end));
  if (unixTimes) {
    yield line('UNIX_START_TIME', fixed(secondsOf(figures.start) - NTP_TO_UNIX_SECONDS));
    yield line('UNIX_END_TIME', fixed(secondsOf(figures.end) - NTP_TO_UNIX_SECONDS));
  }
  const dscp = dscpOf(request.typeP);
  if (dscp !== null) yield line('DSCP', `0x${dscp.toString(16).padStart(2, '0')}`);
  yield line('LOSS_TIMEOUT', figures.timeout);
  yield line('PACKET_PADDING', request.paddingBytes);
  yield line('SESSION_PACKET_COUNT', request.packets);
  yield line('SAMPLE_PACKET_COUNT', sample.end - sample.first);
  yield line('BUCKET_WIDTH', general(figures.bucketWidth));
  yield line('SESSION_FINISHED', Number(finished));
  yield line('SENT', figures.sent);
  yield line('SYNC', Number(figures.synchronized));
  const errors = series.map(({ maxError }) => maxError);
  yield* perSeries('MAXERR', errors);
  for (const [way, count] of figures.duplicates.entries()) yield line(`DUPS${wayOf(way)}`, count);
  yield line('LOST', figures.lost);
  const extremes: Extremes[] = twoWay ? [...series, figures.held] : series;
  const delays = {
    MIN: extremes.map(({ min }) => min),
    MEDIAN: series.map((each) => figures.percentile(each, 0.5)),
    MAX: extremes.map(({ max }) => max),
    PDV: series.map((each) => figures.jitter(each)),
  };
  for (const [key, values] of Object.entries(delays)) yield* perSeries(key, values);
  yield* tables(figures, wayOf);
}
