import { GaugeError, quote } from '../../errors.js';
import { instant, type Instant } from '../../units/time.js';

/** How a GridFTP server begins a line. Its main log and syslog put words before that. */
const OPENING = /DATE=[\d.]+ HOST=\S{0,300} PROG=/g;
const FIRST_NAME = / (?:USER|FILE)=/;
const TASK = / CODE=\d+(?= TASKID=)/g;
/** What follows the code, unless it is a key that tells transfers apart. */
const TRAILER = /( CODE=\d+) (?!(?:START|DATE|HOST|DEST|NBYTES|TYPE)=)[^ ]*$/;
const TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d{1,6})?$/;

export const badLine = (message: string): GaugeError =>
  new GaugeError('bad-record', 'local', message);

function pairsOf(text: string): [key: string, value: string][] {
  // A space may follow a comma in a list.
  return text.split(/(?<!,) | (?=[\w.]+=)/).flatMap((word) => {
    const [, key, value = ''] = /^([\w.]+)=(.*)$/.exec(word) ?? [];
    return key === undefined ? [] : [[key, value]];
  });
}

/**
 * The pairs of a line, and the text that tells its transfer from any other.
 *
 * Nothing is quoted, and a client chooses the names of the file and the task, which may look like
 * pairs. The server's own come before the first name, or are the last ones before the task.
 */
export function readPairs(written: string): { pairs: Map<string, string>; identity: string } {
  const line = written.replace(/\s+/g, ' ');
  const opening = [...line.matchAll(OPENING)].at(-1)?.index;
  if (opening !== undefined && opening > line.indexOf('DATE=')) {
    throw badLine('Two lines have run together, since the first was cut short.');
  }
  const text = line.slice(opening);
  const task = [...text.matchAll(TASK)].at(-1);
  const body = task ? text.slice(0, task.index + task[0].length) : text;
  const names = FIRST_NAME.exec(body)?.index ?? body.length;
  const pairs = new Map([...pairsOf(body.slice(names)), ...pairsOf(body.slice(0, names))]);
  pairs.set('retrans', / retrans=([\d,-]+)$/.exec(text)?.[1] ?? '');
  // Without what follows the code, which a line that is still being written may lack.
  const identity = body.replace(TRAILER, '$1');
  return { pairs, identity };
}

/** Older servers print the microseconds without leading zeros: `.2102` is 2,102 µs. */
export function parseTime(key: string, text: string): Instant {
  const iso = text.replace(TIME, '$1-$2-$3T$4:$5:$6.000Z');
  const ms = TIME.test(text) ? Date.parse(iso) : NaN;
  // Date.parse takes 30 February for a day in March.
  if (!(ms >= 0) || new Date(ms).toISOString() !== iso) {
    throw badLine(`${key} is ${quote(text)}, not a time such as 20260301140000.250000.`);
  }
  const [, micros = '0'] = text.split('.');
  return instant(BigInt(ms) * 1_000_000n + BigInt(micros) * 1000n);
}
