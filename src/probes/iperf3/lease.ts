import { usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import { between, monotonicNow } from '../../units/time.js';
import { withLocalLease, type heavyOptions } from '../heavy.js';
import type { routeOptions } from '../options.js';
import type { UdpJob } from '../udp/protocol.js';
import { Iperf3Server } from './server.js';

type SharedValues = OptionValues<typeof heavyOptions & typeof routeOptions>;

export function checkShared(values: SharedValues): void {
  if (values.key !== undefined) {
    throw usageError('--key is for `pathgauge serve`; an iperf3 server cannot use it.');
  }
}

/** Holds this host's lease. The queues for the lease and for the server share one `--wait`. */
export function withServer<Result>(
  job: Omit<UdpJob, 'values'> & { values: SharedValues },
  work: (server: Iperf3Server) => Promise<Result>,
): Promise<Result> {
  const { target, route, values, expectedNs, context } = job;
  const asked = monotonicNow();
  return withLocalLease({ values, expectedNs, context }, ({ deadline }) => {
    const waitNs = Math.max(0, (values.wait ?? 0) - between(asked, monotonicNow()));
    const patience = values.controlTimeout;
    const approach = { target, route, patience, waitNs, context: { ...context, deadline } };
    return Iperf3Server.use(approach, work);
  });
}
