import type { Filter } from '../../archive/archive.js';
import { parseMoment } from '../../archive/query/moment.js';
import { isUsageError, quote, usageError } from '../../errors.js';
import { choice, text } from '../../options/kinds.js';
import type { OptionKind } from '../../options/table.js';
import { formatDuration } from '../../units/duration.js';
import { instant, milliseconds } from '../../units/time.js';
import type { Span } from './types.js';

export interface Parameter {
  kind: OptionKind<unknown, never>;
  default?: string;
  required?: boolean;
}

export type ParameterTable = Record<string, Parameter>;

export type Values<Table extends ParameterTable> = {
  [Name in keyof Table]:
    | ReturnType<Table[Name]['kind']['parse']>
    | (Table[Name] extends { default: string } | { required: true } ? never : undefined);
};

export const DAY_MS = 86_400_000;
const MOST_CHARACTERS = 512;
/** The first moment of the year 10000. */
const END_OF_TIME_MS = 253_402_300_800_000;
/** As milliseconds this is early in 1973; as seconds it would be any time until the year 5138. */
const FEWEST_MS = 1e11;

function parseTime(typed: string, nowMs: number): number {
  if (!/^\d+$/.test(typed)) {
    // A plus that was not escaped arrives as a space.
    const zoned = typed.replace(/(T[\d:.]+) (?=\d\d(:?\d\d)?$)/, '$1+');
    return Number(parseMoment(zoned, instant(BigInt(nowMs) * 1_000_000n)) / 1_000_000n);
  }
  const ms = Number(typed);
  if (ms >= FEWEST_MS && ms < END_OF_TIME_MS) return ms;
  throw usageError(
    `${quote(typed)} is not milliseconds since 1970. An age needs a unit, as in 2h.`,
  );
}

export const name = { kind: text('NAME') };
export const seriesParameters = { source: name, destination: name, test: name, task: name };

export const pathParameters = {
  source: { ...name, required: true },
  destination: { ...name, required: true },
  direction: { kind: choice(['both', 'to']), default: 'both' },
} as const;

/** `spanOf` reads them, so that both count from the same now. */
export const spanParameters = { since: { kind: text('TIME') }, until: { kind: text('TIME') } };

function naming<Value>(parameter: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw isUsageError(error) ? usageError(`${parameter}: ${error.message}`) : error;
  }
}

export function readParameters<Table extends ParameterTable>(
  table: Table,
  query: URLSearchParams,
): Values<Table> {
  for (const key of query.keys()) {
    if (Object.hasOwn(table, key)) continue;
    const known = Object.keys(table).join(', ') || 'none';
    throw usageError(`Unknown parameter ${quote(key)}. Known: ${known}.`);
  }
  const entries = Object.entries(table).map(([key, parameter]) =>
    naming(key, () => {
      const [typed = parameter.default, second] = query.getAll(key);
      if (second !== undefined) throw usageError('It is given more than once.');
      if (typed === undefined && parameter.required) throw usageError('It is required.');
      if (typed === undefined) return [key, undefined];
      if (typed.length > MOST_CHARACTERS) {
        throw usageError(`It is longer than ${MOST_CHARACTERS} characters.`);
      }
      return [key, parameter.kind.parse(typed as never)];
    }),
  );
  return Object.fromEntries(entries) as Values<Table>;
}

/** Without `until` it ends now, and without `since` it is `usualMs` long. */
export function spanOf(
  { since, until }: Values<typeof spanParameters>,
  nowMs: number,
  { usualMs, longestMs }: { usualMs: number; longestMs: number },
): Span {
  const untilMs = until === undefined ? nowMs : naming('until', () => parseTime(until, nowMs));
  const sinceMs =
    since === undefined ? untilMs - usualMs : naming('since', () => parseTime(since, nowMs));
  if (sinceMs >= untilMs) throw usageError('since: It must lie before until.');
  if (untilMs - sinceMs > longestMs) {
    const limit = formatDuration(milliseconds(longestMs));
    throw usageError(`since: The span is longer than this route's limit of ${limit}.`);
  }
  return { sinceMs, untilMs };
}

export const datesOf = ({ sinceMs, untilMs }: Span) => ({
  since: new Date(sinceMs),
  until: new Date(untilMs),
});

/** The path as asked for, then the way back if it is wanted. */
export function directionsOf(values: Values<typeof pathParameters>) {
  const { source, destination, direction } = values;
  const back = direction === 'both' && source !== destination;
  return [
    { source, destination },
    ...(back ? [{ source: destination, destination: source }] : []),
  ] satisfies Filter[];
}
