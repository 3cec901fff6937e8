import { GaugeError } from '../errors.js';
import type { Link } from '../link/link.js';
import { choice, duration, text } from '../options/kinds.js';
import type { OptionTable, OptionValues } from '../options/table.js';
import { parseTarget, type Target } from '../units/address.js';
import { between, days, monotonicNow, seconds, type Monotonic } from '../units/time.js';
import { deadlineOf } from './deadline.js';
import { routeOf, type routeOptions } from './options.js';
import type { ProbeContext } from './probe.js';

export { admitHeavy, type Admission } from '../lease/admission.js';

/** For probes that can fill a link. */
export const heavyOptions = {
  direction: {
    kind: choice(['to', 'from', 'both']),
    default: 'to',
    help: 'measure to the host, from it, or both, one after the other',
  },
  key: { kind: text('FILE'), help: "encrypt the peer link with the server's key, from keygen" },
  wait: {
    kind: duration({ min: seconds(0), max: days(1) }),
    help: 'queue this long if a host is busy with another heavy test (default: defer at once)',
  },
} satisfies OptionTable;

type HeavyValues = OptionValues<typeof heavyOptions>;

export function directionsOf(direction: HeavyValues['direction']): ('to' | 'from')[] {
  return direction === 'both' ? ['to', 'from'] : [direction];
}

export interface Grant {
  /** No traffic may leave after it. */
  deadline: Monotonic | undefined;
}

export interface LocalTest {
  values: Pick<HeavyValues, 'wait'>;
  /** Of all directions together. Those who find a host busy are told to retry after it. */
  expectedNs: number;
  context: ProbeContext;
}

export interface HeavyTest extends LocalTest {
  target: Target | string;
  values: OptionValues<typeof routeOptions> & Pick<HeavyValues, 'key' | 'wait'>;
}

function timeLeft(deadline: Monotonic | undefined): number {
  const leftNs = deadline === undefined ? Infinity : between(monotonicNow(), deadline);
  if (leftNs > 0) return leftNs;
  throw new GaugeError('deadline', 'local', 'The time for the test ran out before it could start.');
}

/** Only a deadline that cannot move shortens the wait. */
function waitOf({ values, context }: Omit<LocalTest, 'expectedNs'>): number {
  timeLeft(deadlineOf(context));
  return Math.min(values.wait ?? 0, timeLeft(context.deadline));
}

/**
 * Runs `work` with a link to the target and the leases of both hosts. It rejects with `busy`, or
 * with a usage error for a bad key file. Once `work` runs, the context's signal is left to it.
 */
export async function withHeavyTest<Result>(
  { target, values, expectedNs, context }: HeavyTest,
  work: (link: Link, grant: Grant) => Promise<Result>,
): Promise<Result> {
  const [{ openLink }, { readKey }, { leaseBothHosts }] = await Promise.all([
    import('../link/client.js'),
    import('../link/key.js'),
    import('../lease/both-hosts.js'),
  ]);
  const { signal, onWarning } = context;
  const patience = values.controlTimeout;
  const where = typeof target === 'string' ? parseTarget(target) : target;
  const key = values.key === undefined ? undefined : readKey(values.key, onWarning);
  const link = await openLink(where, { route: routeOf(values, where.host), key, patience, signal });
  let release: (() => Promise<void>) | undefined;
  try {
    const waitNs = waitOf({ values, context });
    let deadline: Monotonic | undefined;
    const fixDeadline = () => (deadline = deadlineOf(context));
    release = await leaseBothHosts(link, { expectedNs, waitNs, patience, fixDeadline, signal });
    timeLeft(deadline);
    return await work(link, { deadline });
  } finally {
    await release?.();
    link.close();
  }
}

/** As `withHeavyTest`, for a peer that is not pathgauge: only this host's lease is taken. */
export async function withLocalLease<Result>(
  { values, expectedNs, context }: LocalTest,
  work: (grant: Grant) => Promise<Result>,
): Promise<Result> {
  const { acquireLease } = await import('../lease/lease.js');
  const waitNs = waitOf({ values, context });
  const lease = await acquireLease({ expectedNs, waitNs, signal: context.signal });
  try {
    const deadline = deadlineOf(context);
    timeLeft(deadline);
    return await work({ deadline });
  } finally {
    lease.release();
  }
}
