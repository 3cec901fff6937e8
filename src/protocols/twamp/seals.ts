import type { SealOptions } from '../../engine/stream.js';
import { testSeal } from '../owamp/security.js';
import type { Setup } from '../owamp/setup.js';
import { SECURED_LAYOUT } from '../stamp/layout.js';

export type Security = Pick<Setup, 'mode' | 'keys'>;

/** Mixed mode protects only the control connection (RFC 5618 §3). */
export const securesTests = ({ mode }: Security): boolean =>
  mode === 'authenticated' || mode === 'encrypted';

/** What protects the test packets of a session, if anything does. */
export function sealsOf(
  { mode, keys }: Security,
  sid: Buffer,
): { request: SealOptions; reply: SealOptions } | undefined {
  const request = testSeal(mode, keys, sid, SECURED_LAYOUT.request);
  const reply = testSeal(mode, keys, sid, SECURED_LAYOUT.reply);
  return request && reply && { request, reply };
}
