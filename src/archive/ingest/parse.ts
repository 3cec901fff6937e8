import { GaugeError, messageOf, quote } from '../../errors.js';
import { SPREAD_FIELDS } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { recordSchema } from '../../record/schema.js';
import { formatInstant } from '../../units/time.js';
import { parseMoment } from '../query/moment.js';

const MAX_DEPTH = 32;
const MOST_ISSUES = 3;

const refusal = (message: string): GaugeError => new GaugeError('bad-record', 'local', message);

function isDeeper(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeper(inner, depth - 1));
}

function parseObject(text: string): object {
  if (!text.startsWith('{') || text === '{') {
    const hint = /^[[{]/.test(text) ? " `jq -c .` or `jq -c '.[]'` writes that form." : '';
    throw refusal(`Expected a whole JSON object on each line, not ${quote(text)}.${hint}`);
  }
  try {
    return JSON.parse(text) as object;
  } catch (error) {
    throw refusal(`The line is not JSON: ${messageOf(error)}.`);
  }
}

/** Records are in UTC, but a time with another zone is just as clear. */
function toUtc(value: { start?: unknown; end?: unknown }): void {
  for (const key of ['start', 'end'] as const) {
    const time = value[key];
    if (typeof time !== 'string' || !/:\d\d(\.\d+)?[+-]\d\d:?\d\d$| [\d:.]+Z$/.test(time)) continue;
    value[key] = formatInstant(parseMoment(time));
  }
}

/** What the schema cannot see, and would give a rollup a wrong figure. */
function contradiction(record: ResultRecord): string | undefined {
  const { packets } = record;
  if (packets && packets.sent !== packets.received + packets.lost) {
    return `packets: ${packets.sent} sent are not ${packets.received} received and ${packets.lost} lost.`;
  }
  for (const name of ['delayNs', 'roundTripNs', 'queueingNs'] as const) {
    const figures = SPREAD_FIELDS.flatMap((field) => record[name]?.[field] ?? []);
    if (figures.some((value, at) => value < (figures[at - 1] ?? value))) {
      return `${name}: ${SPREAD_FIELDS.join(', ')} must not fall.`;
    }
  }
  return undefined;
}

/** Gives the record in UTC but otherwise as written, with the fields that this release does not know. */
export function parseRecord(text: string): ResultRecord {
  const value = parseObject(text);
  if (isDeeper(value, MAX_DEPTH)) throw refusal(`Values nest deeper than ${MAX_DEPTH} levels.`);
  toUtc(value);
  const { error } = recordSchema.safeParse(value);
  if (error && ('resolution' in value || 'sequence' in value)) {
    throw refusal('This is a rollup or a packet. Only records can be stored.');
  }
  if (error) {
    const issues = error.issues.slice(0, MOST_ISSUES).map((issue) => {
      const isTime = issue.code === 'invalid_format' && issue.format === 'datetime';
      const what = isTime
        ? 'Expected a time with a zone, such as 2026-03-01T14:00:00Z'
        : issue.message;
      return `${issue.path.join('.').slice(0, 200)}: ${what}`;
    });
    const more = error.issues.length - issues.length;
    throw refusal(`${issues.join('; ')}${more > 0 ? `; and ${more} more` : ''}.`);
  }
  const fault = contradiction(value as ResultRecord);
  if (fault) throw refusal(fault);
  return value as ResultRecord;
}
