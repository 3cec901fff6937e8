import { recordSchema } from '../../src/record/schema.js';
import { pathgaugeArgv } from '../lab/host.js';

// The one right that it keeps is to read the checkout, wherever that is.
const NOBODY = [
  'setpriv',
  '--reuid=65534',
  '--regid=65534',
  '--clear-groups',
  '--inh-caps=+dac_read_search',
  '--ambient-caps=+dac_read_search',
];

/** Runs a command line as a user without network privileges, and checks its records' form. */
export async function asNobody(host, line) {
  const result = await host.run([...NOBODY, ...pathgaugeArgv([...line.split(' '), '--json'])]);
  const records = result.stdout
    .split('\n')
    .filter(Boolean)
    .map((text) => recordSchema.parse(JSON.parse(text)));
  return { ...result, records, record: records[0] };
}
