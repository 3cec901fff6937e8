import type { Format } from './format.js';
import { pathLine } from './text-parts.js';

function packetLine(sequence: string, status: string, sent: string, delay: string, ttl: string) {
  const line = `${sequence.padStart(8)}  ${status.padEnd(9)}  ${sent.padEnd(30)}  ${delay.padStart(12)}  ${ttl.padStart(3)}`;
  return `${line.trimEnd()}\n`;
}

/** For a person: a block for each record or series, with an empty line between them. */
export const textFormat: Format = {
  record(record, first, report) {
    const continues = first || (record.series?.step ?? 0) > 0;
    return `${continues ? '' : '\n'}${report(record).trimEnd()}\n`;
  },

  summary: (text) => `\n${text}\n`,

  *packets(record, first, rows) {
    yield `${first ? '' : '\n'}${pathLine(record)}\n`;
    yield packetLine('sequence', 'status', 'sent', 'delay (µs)', 'ttl');
    for (const { sequence, status, sent, delayNs, ttl } of rows) {
      const delay = delayNs === null ? '' : (delayNs / 1000).toFixed(3);
      yield packetLine(String(sequence), status, sent ?? '', delay, String(ttl ?? ''));
    }
  },
};
