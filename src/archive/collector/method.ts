import { quote } from '../../errors.js';
import type { Call } from '../../link/call.js';
import type { Method, Peer } from '../../link/method.js';
import { protocolError } from '../../protocols/exchange.js';
import type { ValueOf } from '../../protocols/peer/message.js';
import { refusal } from '../../server/request-limits.js';
import { seconds } from '../../units/time.js';
import type { Entry } from '../archive.js';
import {
  Deliver,
  MOST_REASON_LENGTH,
  Piece,
  Receipt,
  unpackBatch,
  type FollowUpOrder,
} from '../delivery/protocol.js';
import { validate } from './validate.js';

const PATIENCE = seconds(60);

export interface Desk {
  /** An agent has called, with records or without. */
  heard(hello: ValueOf<typeof Deliver>, peer: Peer): void;
  /** Resolves after the commit, to the entries that the archive cannot hold. */
  commit(entries: Entry[], peer: Peer): Promise<ReadonlyMap<Entry, string>>;
  refused(count: number): void;
  /** The follow-up tests that wait for this caller. */
  orders?(hello: ValueOf<typeof Deliver>): FollowUpOrder[];
}

async function receiveBatch(call: Call, bytes: number): Promise<Buffer> {
  const batch = Buffer.alloc(bytes);
  for (let filled = 0; filled < bytes;) {
    const { data } = await call.receive(Piece, PATIENCE);
    if (data.length === 0 || filled + data.length > bytes) {
      throw protocolError('The batch does not have the size that was announced.');
    }
    batch.set(data, filled);
    filled += data.length;
  }
  return batch;
}

export function deliverMethod(desk: Desk): Method {
  return {
    name: Deliver.name,
    async serve(call, peer, { quotas, log }) {
      if (!peer.authenticated) throw refusal('key', 'Only holders of the key can deliver.');
      const hello = await call.receive(Deliver, PATIENCE);
      desk.heard(hello, peer);
      const claim = quotas.claim(peer.address, { memory: hello.bytes });
      try {
        const checked = unpackBatch(await receiveBatch(call, hello.bytes)).map(validate);
        const entries = checked.filter((each) => typeof each !== 'string');
        const unfit = entries.length > 0 ? await desk.commit(entries, peer) : undefined;
        const refused = checked.flatMap((each, index) => {
          const reason = typeof each === 'string' ? each : unfit?.get(each);
          return reason === undefined ? [] : { index, reason: reason.slice(0, MOST_REASON_LENGTH) };
        });
        if (refused[0]) {
          desk.refused(refused.length);
          const first = `the first for ${quote(refused[0].reason)}`;
          log('warn', `Records of ${quote(hello.agent)} refused: ${refused.length}, ${first}.`);
        }
        call.send(Receipt, { refused, orders: desk.orders?.(hello) });
      } finally {
        claim.release();
      }
    },
  };
}
