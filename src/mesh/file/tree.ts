import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { YAMLError, YAMLMap } from 'yaml';
import { quote } from '../../errors.js';
import { LIMITS } from './limits.js';
import type { Mistakes, Place } from './mistakes.js';

/** A value with its place. Every scalar is text as typed, so that `no` and `010` stay names. */
export interface Item extends Place {
  /** The key that it stands under. */
  name: string;
  text?: string;
  list?: Item[];
  map?: Item[];
}

/** Nothing after the colon, or YAML's and JSON's words for that. */
export function isEmpty({ text }: Item): boolean {
  return text !== undefined && /^(|~|null)$/i.test(text);
}

function explain({ code, message }: YAMLError, line: string): string {
  if (code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) {
    return 'YAML allows no tab in indentation. Use spaces.';
  }
  if (code === 'MULTIPLE_DOCS') return 'A second document starts here. Remove the "---".';
  if (/[“”‘’]/.test(line)) return 'This line has curly quotation marks. Use straight ones.';
  const hint = /:\s+\[[\da-f:]+\]:/i.test(line)
    ? ' Put an IPv6 address with a port in quotes.'
    : '';
  return `This is not valid YAML or JSON: ${message.replace(/\.$/, '')}.${hint}`;
}

/** Parses YAML or JSON, with aliases and `<<` written out. It stops at mistakes of syntax. */
export function parseTree(text: string, mistakes: Mistakes): Item {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const document = parseDocument(text, {
    schema: 'failsafe',
    resolveKnownTags: false,
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  const lines = text.split('\n');
  const json = /^\s*[{[]/.test(text);
  // The parser would stumble only some lines later.
  const foreign = lines.findIndex((line) => /^\s*(```|\/[/*])/.test(line));
  if (foreign >= 0 && (/^\s*[{[/]/.test(text) || document.errors.length > 0)) {
    const cause = lines[foreign]?.includes('```')
      ? 'This is a Markdown fence. Remove it.'
      : 'A comment starts with #.';
    mistakes.stop({ line: foreign + 1, key: '' }, cause);
  }
  const told = new Set<number>();
  for (const error of document.errors) {
    const line = lineAt(error.pos[0]);
    const typed = lines[line - 1] ?? '';
    if (!told.has(line))
      mistakes.add({ line, key: '' }, explain(error, json ? typed.trim() : typed));
    told.add(line);
  }
  mistakes.throwIfAny();

  const anchors = new Map<string, unknown>();
  const aliased = new Map<unknown, unknown>();
  let values = 0;

  function follow(node: unknown, place: Place): unknown {
    if (!isAlias(node)) return node;
    const target = aliased.get(node) ?? anchors.get(node.source);
    if (target === undefined) {
      mistakes.stop(place, `*${node.source} has no anchor. Put text that starts with * in quotes.`);
    }
    aliased.set(node, target);
    return target;
  }

  function entriesOf({ items }: YAMLMap, parent: Place, depth: number, copy: boolean): Item[] {
    const own = new Map<string, Item>();
    const merged: Item[] = [];
    for (const pair of items) {
      const line = isNode(pair.key) && pair.key.range ? lineAt(pair.key.range[0]) : parent.line;
      const name = convert(pair.key, { ...parent, line, name: '' }, depth + 1, copy).text;
      if (name === undefined) mistakes.stop({ ...parent, line }, 'A key must be plain text.');
      const key = [parent.key, name.slice(0, 80)].filter(Boolean).join('.');
      const item = convert(pair.value, { line, key, name }, depth + 1, copy);
      const earlier = own.get(name);
      if (name === '<<') {
        for (const source of item.list ?? [item]) {
          if (!source.map) mistakes.add(item, 'Only keys with values can be merged.');
          for (const entry of source.map ?? []) merged.push(entry);
        }
      } else if (earlier) {
        mistakes.add(item, `${quote(name)} is given twice, first on line ${earlier.line}.`);
      } else own.set(name, item);
    }
    for (const item of merged) {
      if (!own.has(item.name)) own.set(item.name, { ...item, key: item.key.replace('<<.', '') });
    }
    return [...own.values()];
  }

  /** Within a `copy`, made for an alias, anchors have been seen already. */
  function convert(written: unknown, place: Item, depth: number, copy: boolean): Item {
    if (++values > LIMITS.values) {
      mistakes.stop(
        place,
        `With its aliases written out, the file has over ${LIMITS.values} values.`,
      );
    }
    if (depth > LIMITS.depth) {
      mistakes.stop(
        place,
        `Values are nested over ${LIMITS.depth} deep, or an alias holds itself.`,
      );
    }
    if (!copy && isNode(written) && written.anchor) anchors.set(written.anchor, written);
    const node = follow(written, place);
    const copying = copy || node !== written;
    const { line, key, name } = place;
    if (isMap(node)) return { line, key, name, map: entriesOf(node, place, depth, copying) };
    if (isSeq(node)) {
      const list = node.items.map((each) => {
        const own = isNode(each) && each.range ? lineAt(each.range[0]) : line;
        return convert(each, { line: own, key, name }, depth + 1, copying);
      });
      return { line, key, name, list };
    }
    if (isNode(node) && node.tag?.startsWith('!')) {
      mistakes.add(place, `The tag ${quote(node.tag)} means nothing here. Put the text in quotes.`);
    }
    const typed = isScalar(node) && typeof node.value === 'string' ? node.value : '';
    return { line, key, name, text: typed };
  }

  return convert(document.contents, { line: 1, key: '', name: '' }, 0, false);
}
