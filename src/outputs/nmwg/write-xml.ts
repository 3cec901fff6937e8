import { DOMImplementation, XMLSerializer, type Element } from '@xmldom/xmldom';
import { printableLine } from '../printable.js';

/** Undefined ones are left out. */
export type Attributes = Record<string, string | number | undefined>;

/** An element. The outermost one of a document declares the prefixes. */
export interface Tag {
  name: string;
  attributes: Attributes;
  content: string | readonly Tag[];
}

export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

const factory = new DOMImplementation().createDocument(null, '');
const serializer = new XMLSerializer();

export function tag(name: string, attributes: Attributes = {}, content: Tag['content'] = []): Tag {
  return { name, attributes, content };
}

/** XML 1.0 cannot hold control characters, U+FFFE, U+FFFF or half a pair, even as references. */
export function xmlText(text: string): string {
  return printableLine(text).replace(
    /[\p{Cs}\ufffe\uffff]/gu,
    (found) => `\\u${found.charCodeAt(0).toString(16)}`,
  );
}

function build({ name, attributes, content }: Tag, indent: string): Element {
  const element = factory.createElement(name);
  const addText = (text: string) => element.appendChild(factory.createTextNode(text));
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(key, xmlText(String(value)));
  }
  if (typeof content === 'string') addText(xmlText(content));
  else if (content.length > 0) {
    for (const child of content) {
      addText(`\n${indent}  `);
      element.appendChild(build(child, `${indent}  `));
    }
    addText(`\n${indent}`);
  }
  return element;
}

/** Whole lines, indented for an element with `depth` ancestors. */
export function written(element: Tag, depth: number): string {
  const indent = '  '.repeat(depth);
  return `${indent}${serializer.serializeToString(build(element, indent))}\n`;
}

/** The start and end tags alone, for content that is streamed. */
export function around(name: string, attributes: Attributes, depth: number): [string, string] {
  const lines = written(tag(name, attributes, [tag('content')]), depth).split(/(?<=\n)/);
  return [lines[0] ?? '', lines[2] ?? ''];
}
