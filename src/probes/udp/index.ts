import { choice, decimal, duration, flag, integer } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';
import { milliseconds, nanoseconds } from '../../units/time.js';
import { heavyOptions } from '../heavy.js';
import { routeOptions, socketOptions } from '../options.js';
import type { Probe } from '../probe.js';
import { gap, LIMITS, payloads, rateOrMax, sweep } from './kinds.js';
import { UDP_PROTOCOL_NAMES } from './protocols.js';

export const udpOptions = {
  protocol: {
    kind: choice(UDP_PROTOCOL_NAMES),
    default: 'pathgauge',
    help: 'what the far end runs',
  },
  rate: {
    kind: rateOrMax,
    help: 'payload bits a second, or max; the ceiling of --find-rate (default: 10M)',
  },
  gap: { kind: gap, help: 'time between packets, or between bursts, instead of --rate' },
  burst: {
    kind: integer({ min: 1, max: LIMITS.burst }),
    default: 1,
    help: 'packets sent back to back each time',
  },
  payload: {
    kind: payloads,
    help: 'UDP payload; several, as in 64,1472, are tested in turn (default: fits the path, up to 1472)',
  },
  duration: {
    kind: duration({ min: milliseconds(10), max: LIMITS.durationNs }),
    short: 't',
    help: 'time to send for (default: 5s, or 1s for each step of a sweep or search)',
  },
  count: {
    kind: integer({ min: 1, max: LIMITS.count }),
    short: 'c',
    help: 'packets to send; with --duration, whichever ends first',
  },
  omit: {
    kind: duration({ min: nanoseconds(0), max: LIMITS.omitNs }),
    default: '0s',
    help: 'send for this long first, and leave it out of every figure',
  },
  offload: {
    kind: choice(['auto', 'on', 'off']),
    default: 'auto',
    help: 'GSO and GRO; auto uses them only at rates that single packets cannot reach',
  },
  sweep: {
    kind: sweep,
    help: 'step through gaps, as in 10us:100us:10us, or rates, as in 10M:90M:20M',
  },
  findRate: { kind: flag(), help: 'search for the highest rate within --max-loss' },
  maxLoss: {
    kind: decimal({ min: 0, max: 50 }, 'PERCENT'),
    help: 'loss that --find-rate accepts (default: 0.1)',
  },
  ...heavyOptions,
  ...routeOptions,
  ports: socketOptions.ports,
} satisfies OptionTable;

export type UdpValues = OptionValues<typeof udpOptions>;

export const udpProbe: Probe<typeof udpOptions> = {
  name: 'udp',
  summary: 'measure UDP throughput, loss and delay variation under load',
  target: { name: 'HOST', help: 'a host that runs `pathgauge serve`' },
  options: udpOptions,
  heavy: true,
  async load() {
    const [{ runUdp }, { reportUdp }, { summarizeSeries }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
      import('./series-report.js'),
    ]);
    return { run: runUdp, report: reportUdp, summarize: summarizeSeries };
  },
};
