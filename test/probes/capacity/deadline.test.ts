import { expect, it, vi } from 'vitest';
import { openStream } from '../../../src/engine/stream.js';
import { monotonicNow, plus, seconds, wallNow } from '../../../src/units/time.js';

it('the addon sends no packet that is due after the deadline', async () => {
  const local = { address: '127.0.0.1', port: 0, ttl: 64, tos: 0, origin: wallNow() };
  const [sender, receiver] = [openStream(local), openStream(local)];
  try {
    receiver.receive({ headBytes: 12, capacity: 8, bufferBytes: 65_536, drainEvery: seconds(1) });
    sender.connect({ address: local.address, port: receiver.port() });
    const start = monotonicNow();
    const waits = { lateLimit: seconds(9), stampWait: seconds(9), precise: false };
    const deadline = plus(start, 1e9);
    sender.send({
      packet: new Uint8Array(12),
      sequenceAt: 0,
      stampAt: 4,
      start,
      deadline,
      ...waits,
    });
    sender.schedule(Float64Array.of(0, 1e6, 1e9, 1.001e9));
    const sent = [];
    await vi.waitFor(() => {
      sent.push(...[...sender.takeSent(true).calledNs].map(Number.isFinite));
      expect(sent).toHaveLength(4);
    }, 9000);
    expect(sent).toEqual([true, true, false, false]);
    expect(receiver.takeReceived().receivedNs).toHaveLength(2);
  } finally {
    sender.close();
    receiver.close();
  }
});
