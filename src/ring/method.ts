import { z } from 'zod';
import type { Method } from '../link/method.js';
import { defineMessage } from '../protocols/peer/message.js';
import { refusal } from '../server/request-limits.js';

const name = z.string().regex(/^\P{Cc}{1,64}$/u);

/** Opens the call that carries all rings' messages between two hosts, in both directions. */
export const RingOpen = defineMessage('ring.open', { from: name, to: name });
export const RingOpened = defineMessage('ring.opened', {});
/** Answers each `RingMessage`, in order. Without it a dead connection would look like a quiet one. */
export const RingReceipt = defineMessage('ring.receipt', {});

export const ringMethod: Method = {
  name: RingOpen.name,
  async serve(call, peer, context) {
    const { rings } = context.members;
    if (!rings) {
      const message = 'This server takes no part in rings. Run `pathgauge agent` there.';
      throw refusal('unsupported', message);
    }
    await rings(call, peer, context);
  },
};
