import { getopt } from '../../src/compat/getopt.js';
import { OUTPUT_SPEC, readOutputFlags, summariesOf } from '../../src/compat/output.js';
import { rawLines } from '../../src/compat/raw.js';
import { bitsOf } from '../../src/owp/bits.js';

/** What `pathgauge owstats` prints for a session, without the cost of a process. */
export function printed(session, words) {
  const flags = readOutputFlags(getopt(words, OUTPUT_SPEC).flags);
  if (flags.raw) return [...rawLines(bitsOf(session))].join('');
  const names = { from: session.request.sender.address, to: session.request.receiver.address };
  return [...summariesOf(session, flags, names)].flatMap(({ text }) => [...text]).join('');
}
