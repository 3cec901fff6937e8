import { choice, duration, flag, integer, rate, size, text } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { heavyOptions } from '../heavy.js';
import { routeOptions, socketOptions } from '../options.js';
import type { Probe } from '../probe.js';
import { TCP_LIMITS } from './limits.js';
import { TCP_PROTOCOLS } from './protocol.js';

export const tcpOptions = {
  protocol: {
    kind: choice(Object.keys(TCP_PROTOCOLS) as (keyof typeof TCP_PROTOCOLS)[]),
    default: 'pathgauge',
    help: 'what the far end runs',
  },
  streams: {
    kind: integer(TCP_LIMITS.streams),
    short: 'P',
    default: 1,
    help: 'parallel connections',
  },
  duration: {
    kind: duration(TCP_LIMITS.duration),
    short: 't',
    default: '10s',
    help: 'time to measure for',
  },
  omit: {
    kind: duration(TCP_LIMITS.omit),
    default: '0s',
    help: 'send for this long first, and leave it out of every figure',
  },
  rate: {
    kind: rate(TCP_LIMITS.rate),
    help: 'most payload bits a second, of all streams together (default: no limit)',
  },
  buffer: {
    kind: size(TCP_LIMITS.buffer),
    help: 'socket buffer of each stream at both ends (default: tuned by the kernel)',
  },
  congestion: {
    kind: text('NAME'),
    help: "the sender's congestion control, such as cubic or bbr (default: its kernel's)",
  },
  latency: { kind: flag(), help: 'measure round trips before and during the load' },
  ...heavyOptions,
  ...routeOptions,
  ports: { ...socketOptions.ports, help: 'local UDP ports for --latency' },
} satisfies OptionTable;

export const tcpProbe: Probe<typeof tcpOptions> = {
  name: 'tcp',
  summary: 'measure TCP throughput, and latency under load',
  target: { name: 'HOST', help: 'a host that runs `pathgauge serve`, or an iperf3 server' },
  options: tcpOptions,
  heavy: true,
  async load() {
    const [{ runTcp }, { reportTcp }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runTcp, report: reportTcp };
  },
};
