import { choice, flag, integer, size } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { MAX_PAYLOAD } from '../../protocols/owamp/test-packet.js';
import { OPEN_LAYOUT } from '../../protocols/stamp/layout.js';
import { routeOptions, scheduleOptions, securityOptions, socketOptions } from '../options.js';
import type { Probe } from '../probe.js';
import { saveOptions } from '../save-options.js';
import { payloads } from '../udp/kinds.js';
import { PROTOCOL_NAMES } from './job.js';

export const rttOptions = {
  protocol: {
    kind: choice([...PROTOCOL_NAMES, 'icmp']),
    default: 'twamp',
    help: 'twamp has a control connection; twamp-light and stamp need a reflector, icmp nothing',
  },
  ...scheduleOptions,
  count: { ...scheduleOptions.count, help: 'packets (default: 100, or one group for hades)' },
  payload: {
    kind: size({ min: OPEN_LAYOUT.request.headBytes, max: MAX_PAYLOAD }),
    help: 'UDP payload of a request (default: 41 bytes, 80 for stamp, 112 if secured, 56 for icmp)',
  },
  sizes: { kind: payloads, help: 'several payloads for icmp, such as 100,1000: a record each' },
  ...securityOptions,
  ssid: { kind: integer({ min: 1, max: 65_535 }), help: "STAMP's session id (default: random)" },
  timeFormat: { kind: choice(['ntp', 'ptp']), help: "format of STAMP's stamps (default: ntp)" },
  zeroAddresses: {
    kind: flag(),
    help: "leave the addresses of TWAMP's request zero, as NAT needs",
  },
  ...routeOptions,
  ...socketOptions,
  ...saveOptions,
} satisfies OptionTable;

export const rttProbe: Probe<typeof rttOptions> = {
  name: 'rtt',
  summary: 'measure round trips, and each way of them, by TWAMP, STAMP or ICMP',
  target: {
    name: 'HOST',
    help: 'a host that runs `pathgauge serve`, twampd or a reflector; any for icmp',
  },
  options: rttOptions,
  async load() {
    const [{ runRoundTrips }, { reportRoundTrips }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runRoundTrips, report: reportRoundTrips };
  },
};
