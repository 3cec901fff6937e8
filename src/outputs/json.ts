import type { Format } from './format.js';

/** One object per line. */
export const jsonFormat: Format = {
  record: (record) => `${JSON.stringify(record)}\n`,

  *packets({ id, source, destination }, _first, rows) {
    const path = { record: id, source: source.name, destination: destination.name };
    const opening = JSON.stringify(path).slice(0, -1);
    for (const row of rows) yield `${opening},${JSON.stringify(row).slice(1)}\n`;
  },
};
