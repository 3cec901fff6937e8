import { quote, usageError } from '../../errors.js';

/** One without a value is left out. */
export type Attribute = readonly [name: string, value: string | undefined];

const LINE_LENGTH = 76;
/** RFC 2849's SAFE-STRING, without the control characters that it allows or a space at the end. */
const PLAIN = /^(?![ :<])[ -~]*(?<! )$/;
const PAIR = String.raw` *[a-z][a-z\d-]* *=(?:[^\\,+";<>\p{Cc}]|\\[ "#+,;<=>\\]|\\[\da-f]{2})+`;
const DN = new RegExp(`^${PAIR}(?:[,+]${PAIR})*$`, 'iu');
const MAX_DN_LENGTH = 1000;

/** RFC 4514, section 2.4. */
export function rdnOf(name: string, value: string): string {
  const escaped = value.replace(/^[ #]|["+,;<=>\\]|[^ -~\u0080-\uffff]| $/g, (found) =>
    `\\${found.charCodeAt(0).toString(16).padStart(2, '0')}`.toUpperCase(),
  );
  return `${name}=${escaped}`;
}

export function checkDn(text: string): void {
  if (text.length <= MAX_DN_LENGTH && DN.test(text)) return;
  throw usageError(
    `${quote(text)} is not a DN of at most ${MAX_DN_LENGTH} characters, ` +
      'such as ou=network,dc=example,dc=org.',
  );
}

function lineOf(name: string, value: string): string {
  const line = PLAIN.test(value)
    ? `${name}: ${value}`
    : `${name}:: ${Buffer.from(value).toString('base64')}`;
  let folded = line.slice(0, LINE_LENGTH);
  for (let at = LINE_LENGTH; at < line.length; at += LINE_LENGTH - 1) {
    folded += `\n ${line.slice(at, at + LINE_LENGTH - 1)}`;
  }
  return `${folded}\n`;
}

/** A record of RFC 2849, in ASCII, with the empty line that ends it. */
export function entryText(dn: string, attributes: readonly Attribute[]): string {
  const lines = attributes.map(([name, value]) => (value ? lineOf(name, value) : ''));
  return `${lineOf('dn', dn)}${lines.join('')}\n`;
}

/** DataGrid's `yyyymmddHHMMSS.sZ`, which is a GeneralizedTime of RFC 4517. */
export function timeText(ms: number): string {
  return `${new Date(ms).toISOString().replace(/[-:T]/g, '').slice(0, 16)}Z`;
}
