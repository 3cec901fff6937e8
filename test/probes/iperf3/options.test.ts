import { expect, it } from 'vitest';
import { iperf3Tcp } from '../../../src/probes/iperf3/tcp.js';
import { iperf3Udp } from '../../../src/probes/iperf3/udp.js';

it.each([
  [{ key: 'file' }, /--key/],
  [{ omit: 0.5e9 }, /whole seconds/],
  [{ latency: true }, /--latency/],
])('tcp refuses %j', (values, message) => {
  expect(() => iperf3Tcp.check({ omit: 0, ...values })).toThrow(message);
});

it.each([
  [{ omit: 1e9 }, /--direction from/],
  [{ gap: 0, count: 10 }, /give --duration/],
  [{ duration: 3601e9 }, /at most/],
  [{ direction: 'from', burst: 1001 }, /1000 packets/],
  [{ direction: 'from', gap: 0, omit: 1e9 }, /a rate or a gap/],
])('udp refuses %j', (values, message) => {
  expect(() => iperf3Udp.check({ direction: 'to', burst: 1, omit: 0, ...values })).toThrow(message);
});
