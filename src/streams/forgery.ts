import type { Warning } from '../record/record.js';

/** Tells packets that the receiver refused from those that the network lost. */
export function forgeryWarnings(forged = 0): Warning[] {
  if (forged === 0) return [];
  const message =
    `${forged} ${forged === 1 ? 'datagram' : 'datagrams'} failed the HMAC check. ` +
    'A test packet that was changed on the way counts as lost.';
  return [{ code: 'forged-packets', message }];
}
