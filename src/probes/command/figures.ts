import { GaugeError, quote } from '../../errors.js';
import { FIGURE_NAME, MOST_FIGURES } from '../../record/host-schema.js';

function fault(what: string): GaugeError {
  return new GaugeError('command-output', 'local', `The program printed ${what}.`);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Reads one JSON object. Nested objects give dotted names; true and false give 1 and 0. */
export function parseFigures(text: string): Record<string, number | null> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.trim());
  } catch {
    // Told below, with any other thing that is not an object.
  }
  if (!isObject(parsed)) {
    const found = text.trim() === '' ? 'nothing' : quote(text.trim());
    throw fault(`${found} in place of one JSON object, such as {"celsius": 21.5}`);
  }
  const figures = new Map<string, number | null>();
  const gather = (object: Record<string, unknown>, prefix: string): void => {
    for (const [key, value] of Object.entries(object)) {
      const name = prefix + key;
      if (!FIGURE_NAME.test(name)) {
        throw fault(
          `the name ${quote(name)}. A name starts with a letter, and has at most 100 letters, digits, "_", "." or "-"`,
        );
      }
      if (isObject(value)) gather(value, `${name}.`);
      else if (figures.has(name)) throw fault(`${quote(name)} twice`);
      else if (value === null) figures.set(name, null);
      else if (typeof value === 'boolean' || Number.isFinite(value))
        figures.set(name, Number(value));
      else throw fault(`${quote(name)}, which is not a finite number, true, false or null`);
    }
  };
  gather(parsed, '');
  if (figures.size === 0) throw fault('an object without figures');
  if (figures.size > MOST_FIGURES) throw fault(`more than ${MOST_FIGURES} figures`);
  return Object.fromEntries(figures);
}
