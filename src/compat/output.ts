import { writeFile } from 'node:fs/promises';
import { errnoOf, GaugeError, quote, usageError } from '../errors.js';
import { printableLine } from '../outputs/printable.js';
import { bitsOf } from '../owp/bits.js';
import { causeOf } from '../owp/file.js';
import type { SavedSession } from '../owp/session.js';
import type { ParsedWords } from './getopt.js';
import { stampText } from './printf.js';
import { rawLines } from './raw.js';
import { localNameOf } from './report-names.js';
import { packetLine, reportHeading, reportLines } from './report.js';
import { rowAt } from './statistics-rows.js';
import { samplesOf } from './statistics-samples.js';
import { statisticsOf, type Statistics } from './statistics.js';
import { summaryLines } from './summary.js';

/** The flags that owping, twping and owstats share, for `getopt`. */
export const OUTPUT_SPEC = 'a:b:d:Mn:N:pQRv::U';

export const OUTPUT_HELP = `Output:
  -a LIST    also report these percentiles of the delay, such as 25,99.9
  -b SECONDS width of the histogram's buckets (default: 0.0001)
  -d DIR     where -p writes
  -M         print a summary for programs
  -n UNIT    n, u, m or s: the unit of delays (default: m)
  -N COUNT   summarize every COUNT packets on their own
  -p         write each summary to a file, and print the file's name
  -Q         print no statistics after a test; cancels -M and -v
  -R         print the raw records and nothing else
  -v[N]      print each packet's delay; with N, use only the first N records
  -U         add Unix times to -v and -M
`;

export interface Unit {
  name: string;
  perSecond: number;
}

export interface OutputFlags {
  percentiles: number[];
  bucketWidth: number;
  machine: boolean;
  unit: Unit;
  /** Packets in a summary; 0 for all. */
  sampleSize: number;
  toFiles: boolean;
  directory: string | undefined;
  /** -R implies it. It is for the caller to heed: `printSession` prints regardless. */
  quiet: boolean;
  raw: boolean;
  verbose: boolean;
  rowLimit: number;
  unixTimes: boolean;
  /** For standard error: flags that others have cancelled. */
  notices: string[];
}

export interface HostNames {
  from: string;
  to: string;
}

const UNITS: Partial<Record<string, Unit>> = {
  n: { name: 'ns', perSecond: 1e9 },
  u: { name: 'us', perSecond: 1e6 },
  m: { name: 'ms', perSecond: 1e3 },
  // owstats names no unit for seconds.
  s: { name: '', perSecond: 1 },
};
const MAX_PERCENTILES = 1000;
const CHUNK_LENGTH = 64 * 1024;

function refuse(letter: string, text: string, wanted: string): never {
  throw usageError(`-${letter} takes ${wanted}, not ${quote(text)}.`);
}

function countOf(letter: string, text: string): number {
  const valid = /^\+?\d*$/.test(text) && Number(text) < 2 ** 32;
  return valid ? Number(text) : refuse(letter, text, 'a whole number below 2^32');
}

function percentilesOf(text: string): number[] {
  const values = text.split(',').map((part) => (part.trim() === '' ? NaN : Number(part)));
  if (values.length > MAX_PERCENTILES || !values.every((value) => value >= 0 && value <= 100)) {
    refuse('a', text, `up to ${MAX_PERCENTILES} percentiles from 0 to 100, with commas between`);
  }
  // owstats keeps them in single precision, which can decide the bucket.
  return values.map(Math.fround);
}

/** Picks the letters of `OUTPUT_SPEC` from what `getopt` found. The last of each counts. */
export function readOutputFlags(flags: ParsedWords['flags']): OutputFlags {
  const given = new Map(flags);
  const [percentiles, width = '0.0001', unit = 'm'] = ['a', 'b', 'n'].map((key) => given.get(key));
  // Single precision, as in owstats: it moves the edges of the buckets.
  const bucketWidth = Math.fround(Number(width));
  if (!(bucketWidth > 0 && bucketWidth <= 2 ** 32))
    refuse('b', width, 'seconds, above 0 and up to 2^32');
  const limit = flags.findLast(([letter, value]) => letter === 'v' && value !== '')?.[1] ?? '';

  const silencer = ['R', 'Q'].find((letter) => given.has(letter));
  const notices: string[] = [];
  function survives(letter: string, rival: string | undefined): boolean {
    if (given.has(letter) && rival) notices.push(`-${letter} is ignored, because of -${rival}.`);
    return given.has(letter) && !rival;
  }
  const machine = survives('M', silencer);
  return {
    percentiles: percentiles === undefined ? [] : percentilesOf(percentiles),
    bucketWidth,
    machine,
    unit: UNITS[unit.charAt(0).toLowerCase()] ?? refuse('n', unit, 'n, u, m or s'),
    sampleSize: countOf('N', given.get('N') ?? ''),
    toFiles: given.has('p'),
    directory: given.get('d'),
    quiet: silencer !== undefined,
    raw: given.has('R'),
    verbose: survives('v', machine ? 'M' : silencer),
    rowLimit: countOf('v', limit) || Infinity,
    unixTimes: given.has('U'),
    notices,
  };
}

/** Each summary's figures, and its text in pieces. */
export function* summariesOf(
  session: SavedSession,
  flags: OutputFlags,
  names: HostNames,
): Generator<{ figures: Statistics; text: Iterable<string> }> {
  const bits = bitsOf(session);
  const heading = reportHeading(session, names);
  function* report(figures: Statistics): Generator<string> {
    if (flags.verbose) {
      yield heading;
      for (const row of figures.sample.rows) yield packetLine(rowAt(bits, row), flags);
    }
    yield* reportLines(heading, figures, flags);
  }
  const size = flags.sampleSize || session.request.packets;
  const samples = samplesOf(session, bits, size, flags.rowLimit);
  for (const figures of statisticsOf(session, bits, samples, flags.bucketWidth)) {
    const text = flags.machine
      ? summaryLines(session, figures, names, flags.unixTimes)
      : report(figures);
    yield { figures, text };
  }
}

function* chunksOf(pieces: Iterable<string>): Generator<string> {
  let chunk = '';
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  if (chunk !== '') yield chunk;
}

/** The terminal's `print` would escape the tabs that these formats are made of. */
async function printVerbatim(pieces: Iterable<string>): Promise<boolean> {
  for (const chunk of chunksOf(pieces)) {
    const error = await new Promise((resolve) => process.stdout.write(chunk, resolve));
    if (!error) continue;
    if (['EPIPE', 'ECONNRESET'].includes(errnoOf(error) ?? '')) return false;
    throw new GaugeError('output', 'local', `Cannot write the output: ${causeOf(error)}.`);
  }
  return true;
}

/** -p. Like owstats, it replaces no file. */
async function save(
  figures: Statistics,
  text: Iterable<string>,
  flags: OutputFlags,
): Promise<string> {
  const name = `${stampText(figures.start)}_${stampText(figures.end)}.${flags.machine ? 'sum' : 'txt'}`;
  const path = flags.directory === undefined ? name : `${flags.directory}/${name}`;
  await writeFile(path, chunksOf(text), { flag: 'wx' }).catch((error: unknown) => {
    throw new GaugeError(
      'output',
      'local',
      `Cannot write ${printableLine(path)}: ${causeOf(error)}.`,
    );
  });
  return `${printableLine(path)}\n`;
}

/**
 * Prints what owstats would. A name that is not given comes from /etc/hosts, or is the address.
 * Resolves to false if the reader has gone.
 */
export async function printSession(
  session: SavedSession,
  flags: OutputFlags,
  names: Partial<HostNames> = {},
): Promise<boolean> {
  if (flags.raw) return printVerbatim(rawLines(bitsOf(session)));
  const from = printableLine(names.from ?? (await localNameOf(session.request.sender.address)));
  const to = printableLine(names.to ?? (await localNameOf(session.request.receiver.address)));
  for (const { figures, text } of summariesOf(session, flags, { from, to })) {
    if (!(await printVerbatim(flags.toFiles ? [await save(figures, text, flags)] : text)))
      return false;
  }
  return true;
}
