import {
  address,
  choice,
  duration,
  integer,
  port,
  rate,
  size,
  text,
  flag,
  list,
  network,
} from '../options/kinds.js';
import type { OptionInputs, OptionKind, OptionTable, OptionValues } from '../options/table.js';
import { MAX_COUNT, socketOptions } from '../probes/options.js';
import { MODES, type Mode } from '../protocols/owamp/modes.js';
import { days, milliseconds, seconds } from '../units/time.js';

const MOST = { count: 1_000_000, bits: 1e13, bytes: 1e12, slots: 65_536 };
const count = integer({ min: 1, max: MOST.count });
const packetRate = integer({ min: 1, max: 1e9 });
const bits = rate({ min: 1, max: MOST.bits });
const bytes = size({ min: 1, max: MOST.bytes });
const wait = duration({ min: milliseconds(100), max: days(1) });

const modeList: OptionKind<Mode[], string | readonly Mode[]> = {
  placeholder: 'LIST',
  parse: (input) =>
    text('LIST')
      .parse(String(input))
      .split(',')
      .map((word) => choice(MODES).parse(word as Mode)),
};

export const serveOptions = {
  bind: { kind: address(), help: 'listen on this address only (default: all)' },
  owampPort: { kind: port(), help: 'TCP port for OWAMP (default: 861, or 8861 without the right)' },
  passphrases: {
    kind: text('FILE'),
    help: 'offer the secured modes to the users in this .pfs file',
  },
  modes: {
    kind: modeList,
    help: `modes of OWAMP, TWAMP and STAMP to offer, of ${MODES.join(',')} (default: all with --passphrases, else open)`,
  },
  twampPort: { kind: port(), help: 'TCP port for TWAMP (default: 862, or 8862 without the right)' },
  stampPort: {
    kind: port(),
    help: 'UDP port for STAMP and TWAMP Light (default: 862, or 8862 without the right)',
  },
  stateless: {
    kind: flag(),
    help: "STAMP: copy the sender's sequence numbers, and keep no sessions",
  },
  stampUser: {
    kind: list(text('ID')),
    help: "STAMP: take this user's passphrase as a key (default: every user's)",
  },
  linkPort: { kind: port(), help: 'TCP port for the peer link (default: 8610)' },
  key: {
    kind: text('FILE'),
    help: 'admit to the peer link only holders of this key, and networks that --allow names',
  },
  allow: {
    kind: list(network()),
    help: 'answer this network too, besides loopback, private and link-local addresses',
  },
  ...socketOptions,
  maxConnections: { kind: count, default: 1024, help: 'control connections in all' },
  maxPeerConnections: { kind: count, default: 64, help: 'control connections of one peer' },
  maxSessions: { kind: count, default: 1024, help: 'test sessions in all' },
  maxPeerSessions: { kind: count, default: 128, help: 'test sessions of one peer' },
  maxBandwidth: { kind: bits, default: '200M', help: 'IP bit rate of all test sessions' },
  maxPeerBandwidth: {
    kind: bits,
    default: '100M',
    help: "IP bit rate of one peer's test sessions",
  },
  maxStampRate: { kind: packetRate, default: 50_000, help: 'STAMP replies a second in all' },
  maxPeerStampRate: {
    kind: packetRate,
    default: 20_000,
    help: 'STAMP replies a second to one peer',
  },
  maxMemory: { kind: bytes, default: '1GB', help: 'memory for all schedules and results' },
  maxPeerMemory: {
    kind: bytes,
    default: '250MB',
    help: "memory for one peer's schedules and results",
  },
  maxPackets: {
    kind: integer({ min: 1, max: MAX_COUNT }),
    default: 2_000_000,
    help: 'packets of one session',
  },
  maxSlots: {
    kind: integer({ min: 1, max: MOST.slots }),
    default: 1024,
    help: 'slots of one schedule',
  },
  maxDuration: {
    kind: duration({ min: seconds(1), max: days(100) }),
    default: '2d',
    help: 'time from the request of a session to its last packet',
  },
  maxRate: {
    kind: bits,
    help: 'bit rate of a heavy test (default: no limit for private addresses, else 1G)',
  },
  maxTestDuration: {
    kind: duration({ min: milliseconds(100), max: days(10) }),
    default: '10m',
    help: 'length of a heavy test in one direction',
  },
  controlTimeout: {
    kind: wait,
    default: '30s',
    help: "wait for a client's next step during a test",
  },
  idleTimeout: { kind: wait, default: '30m', help: 'wait for a command between tests' },
  twampBandwidth: { kind: bits, default: '5M', help: 'IP bit rate of one TWAMP session' },
  twampServwait: { kind: wait, default: '15m', help: 'wait for a TWAMP command between tests' },
  twampRefwait: {
    kind: wait,
    default: '15m',
    help: 'end a TWAMP session that is silent this long',
  },
  keepResults: { kind: wait, default: '5m', help: 'keep results that have not been fetched' },
} satisfies OptionTable;

export type ServeSettings = OptionValues<typeof serveOptions>;

/** For a server that only its own process calls. */
export const widestLimits = {
  maxPeerConnections: 1024,
  maxPeerSessions: 1024,
  maxBandwidth: MOST.bits,
  maxPeerBandwidth: MOST.bits,
  maxMemory: MOST.bytes,
  maxPeerMemory: MOST.bytes,
  maxPackets: MAX_COUNT,
  maxDuration: '100d',
} satisfies OptionInputs<typeof serveOptions>;
