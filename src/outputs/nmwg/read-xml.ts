import { DOMParser, type Element } from '@xmldom/xmldom';
import { messageOf, quote } from '../../errors.js';
import { NAMESPACES } from './message.js';
import { ResultError } from './result.js';

export const MOST_REQUEST_BYTES = 128 * 1024;
const MOST_TAGS = 5000;
const MOST_DEPTH = 32;
const LONGEST_CAUSE = 200;

const unreadable = (message: string) => new ResultError('error.common.parse_error', message);

/** Prefixes differ, and so do the namespaces of tools and versions, so only local names count. */
export function childrenOf(parent: Element | undefined, name?: string): Element[] {
  return [...(parent?.childNodes ?? [])].filter(
    (node): node is Element =>
      node.nodeType === node.ELEMENT_NODE && (name === undefined || node.localName === name),
  );
}

export const textOf = (element: Element): string => element.textContent?.trim() ?? '';

function decode(bytes: Buffer): string {
  const marked = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)/.exec(bytes.toString('latin1', 0, 99));
  const encoding = marked ?? declared?.[1] ?? 'UTF-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw unreadable(`The request cannot be read as ${quote(encoding)}. Send UTF-8.`);
  }
}

function parse(text: string): Element {
  let cause: string | undefined;
  const parser = new DOMParser({
    // The request in E2EMon's design uses this prefix without declaring it.
    xmlns: { select: NAMESPACES.select },
    onError(_level, message) {
      // The decoder was strict, so U+FFFD is the sender's own.
      if (message.startsWith('Unicode replacement character')) return;
      throw new Error((cause ??= message));
    },
  });
  try {
    const root = parser.parseFromString(text, 'text/xml').documentElement;
    if (root) return root;
  } catch (error) {
    cause ??= messageOf(error);
  }
  const reason = (cause ?? 'it has no element').slice(0, LONGEST_CAUSE);
  throw unreadable(`The request is not well-formed XML: ${reason}`);
}

/** The root element. Nothing is fetched, and no entity is known but XML's own five. */
export function readXml(bytes: Buffer): Element {
  if (bytes.length > MOST_REQUEST_BYTES) {
    throw unreadable(`The request is longer than ${MOST_REQUEST_BYTES / 1024} KiB.`);
  }
  const text = decode(bytes);
  // Both before parsing, so that the parser never works on either.
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw unreadable('A request may not have a DTD.');
  if (text.split('<').length - 1 > MOST_TAGS) {
    throw unreadable(`The request has more than ${MOST_TAGS} tags.`);
  }
  const root = parse(text);
  for (let level = [root], depth = 1; level.length > 0; depth++) {
    if (depth > MOST_DEPTH) throw unreadable(`The request is nested deeper than ${MOST_DEPTH}.`);
    level = level.flatMap((element) => childrenOf(element));
  }
  return root;
}
