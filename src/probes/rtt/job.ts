import type { Route } from '../../net/resolve.js';
import type { PacketTrace, SendLog } from '../../metrics/trace.js';
import type { Credentials } from '../../protocols/owamp/setup.js';
import type { TimeFormat } from '../../protocols/stamp/time.js';
import type { Replies } from '../../protocols/stamp/replies.js';
import type { ResultRecord } from '../../record/record.js';
import type { SessionPlan } from '../../schedule/plan.js';
import type { Placement } from '../../streams/open.js';
import type { Target } from '../../units/address.js';
import type { SocketAddress } from '../../engine/stream.js';
import type { Duration, Instant, Monotonic } from '../../units/time.js';

export const PROTOCOL_NAMES = ['twamp', 'twamp-light', 'stamp'] as const;

/** One round-trip test, ready to run. */
export interface RoundTripJob {
  protocol: (typeof PROTOCOL_NAMES)[number];
  target: Target;
  route: Route;
  patience: Duration;
  credentials: Credentials;
  plan: SessionPlan;
  /** The UDP payload of a request. By default the least that is as long as its reply. */
  payload?: number | undefined;
  timeout: Duration;
  dscp: number;
  precise: boolean;
  placement: Omit<Placement, 'address'>;
  parameters: ResultRecord['parameters'];
  /** When the test begins; as soon as it can, if not given. */
  begin?: Instant;
  /** With `begin`, the window of a continuous test that the record covers. */
  end?: Instant;
  /** Where the round trips are part of a heavy test: none is sent after it. */
  deadline?: Monotonic | undefined;
  /** For a caller that counts no copies: the session is over once every packet has a reply. */
  endsWhenAnswered?: boolean | undefined;
  /** STAMP's session id, random by default, and the format of this host's stamps. */
  ssid?: number | undefined;
  timeFormat?: TimeFormat | undefined;
  /** TWAMP: name no addresses in the request, as behind NAT. */
  zeroAddresses?: boolean | undefined;
}

/** What was sent and what came back. Times are nanoseconds after `origin`, the session's start. */
export interface RawRoundTrips {
  sid: Buffer;
  origin: Instant;
  sender: SocketAddress;
  reflector: SocketAddress;
  payload: number;
  /** The schedule, and the log with a row for each of its packets. */
  offsetsNs: Float64Array;
  log: SendLog;
  /** This host's error estimate, as on the wire. */
  localError: number;
  /** In order of arrival, copies and late ones included. */
  replies: Replies;
}

/** A test that did not run has only its record. */
export interface RoundTripResult {
  record: ResultRecord;
  trace?: PacketTrace;
  raw?: RawRoundTrips;
}
