import { text } from '../options/kinds.js';
import type { OptionTable } from '../options/table.js';

/** For probes whose sessions fit owamp's files. */
export const saveOptions = {
  save: { kind: text('DIR'), help: 'also write each session to DIR/SID.owp' },
} satisfies OptionTable;
