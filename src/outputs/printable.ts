/** Control characters but the line feed, and the marks that break lines or reorder text. */
const UNSAFE = /[^\P{Cc}\n]|[\u2028-\u202e\u2066-\u2069]/gu;

/** Makes text harmless to a terminal. The escapes are JSON's, so a JSON line keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The same for text from outside that must not start a line of its own. */
export function printableLine(text: string): string {
  return printable(text).replaceAll('\n', '\\n');
}
