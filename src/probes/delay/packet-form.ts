import type { SealOptions } from '../../engine/stream.js';
import { testSeal } from '../../protocols/owamp/security.js';
import type { Setup } from '../../protocols/owamp/setup.js';
import { packetLayout, type PacketLayout } from '../../protocols/owamp/test-packet.js';

/** What the set-up of a control connection settles for its sessions. */
export type Login = Pick<Setup, 'mode' | 'keys' | 'user'>;

/** How the test packets of one session are laid out and sealed. */
export interface PacketForm extends PacketLayout {
  seal: SealOptions | undefined;
}

export function packetFormOf({ mode, keys }: Login, sid: Buffer): PacketForm {
  const layout = packetLayout(mode);
  return { ...layout, seal: testSeal(mode, keys, sid, layout) };
}
