import { createSocket } from 'node:dgram';
import { expect, it, onTestFinished, vi } from 'vitest';
import { resolveOptions } from '../../src/options/table.js';
import { stampService } from '../../src/probes/rtt/stamp-service.js';
import { Members } from '../../src/server/members.js';
import { serveOptions } from '../../src/server/options.js';
import { Quotas } from '../../src/server/quotas.js';
import { startServices } from '../../src/server/server.js';

function membersOf(inputs, own) {
  const settings = resolveOptions(serveOptions, inputs);
  const members = new Map(Object.entries(own).map(([at, more]) => [at, { ...settings, ...more }]));
  return new Members({ settings, members, key: undefined });
}

it('keeps members and strangers out of each other’s quotas, even within one /64', () => {
  const limits = { maxSessions: 3, maxPeerSessions: 2 };
  const members = membersOf(limits, { '2001:db8::1': { maxPeerSessions: 5 } });
  const quotas = new Quotas(members.current.settings, members);
  const take = (address, sessions) => () => quotas.claim(address, { sessions });
  take('2001:db8::2', 2)();
  const held = take('2001:db8::1', 4)();
  take('192.0.2.1', 1)();
  expect(take('192.0.2.2', 1)).toThrow(/--max-sessions/);
  take('2001:db8::1', 1)();
  expect(take('2001:db8::1', 1)).toThrow(/--max-peer-sessions/);
  expect(quotas.used('sessions')).toBe(8);

  members.set({ ...members.current, members: new Map() });
  held.release();
  expect(quotas.used('sessions')).toBe(4);
  expect(take('2001:db8::1', 3)).toThrow(/over the limit/);
});

it('reflects STAMP for a member when strangers have used up the rate', async () => {
  const members = membersOf({ bind: '127.0.0.1', maxStampRate: 1 }, { '127.0.0.3': {} });
  const settings = { ...members.current.settings, stampPort: 0 };
  const server = await startServices([stampService], settings, () => undefined, members);
  onTestFinished(() => server.close());
  const replies = { '127.0.0.2': 0, '127.0.0.3': 0 };
  for (const address of Object.keys(replies)) {
    const socket = createSocket('udp4').on('message', () => replies[address]++);
    onTestFinished(() => socket.close());
    socket.bind(0, address);
    for (let i = 0; i < 50; i++) {
      const probe = Buffer.alloc(44).fill(1, 4, 14);
      await new Promise((sent) => socket.send(probe, server.listeners[0].port, '127.0.0.1', sent));
    }
  }
  await vi.waitFor(() => expect(replies['127.0.0.3']).toBe(50), 10_000);
  expect(replies['127.0.0.2']).toBeLessThan(25);
});
