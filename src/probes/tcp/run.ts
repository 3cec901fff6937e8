import { hostname } from 'node:os';
import { isUsageError, quote, usageError } from '../../errors.js';
import { failedRecord, type Heading, type ResultRecord } from '../../record/record.js';
import { isAddress, parseTarget } from '../../units/address.js';
import { formatRate } from '../../units/rate.js';
import { seconds, wallNow } from '../../units/time.js';
import { directionsOf } from '../heavy.js';
import { routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { CONGESTION_NAME, TCP_LIMITS } from './limits.js';
import { TCP_PROTOCOLS, type TcpJob, type TcpProtocol, type TcpValues } from './protocol.js';
import { headingOf, toRecord } from './to-record.js';

export function checkTcp({
  congestion,
  latency,
  protocol,
  duration,
  rate,
  streams,
}: TcpValues): void {
  if (congestion !== undefined && !CONGESTION_NAME.test(congestion)) {
    throw usageError(`--congestion: ${quote(congestion)} is not a name such as cubic or bbr.`);
  }
  if (latency && protocol !== 'pathgauge') {
    throw usageError(
      `--latency needs a reflector, which --protocol ${protocol} lacks. ` +
        'Run `pathgauge rtt --protocol icmp` beside the test instead.',
    );
  }
  if (latency && duration < seconds(1))
    throw usageError('--latency needs a --duration of 1s or more.');
  if (rate !== undefined && rate / streams < TCP_LIMITS.rate.min) {
    throw usageError(`--rate must leave each stream ${formatRate(TCP_LIMITS.rate.min)}.`);
  }
}

function untried(job: TcpJob): Heading {
  const { host } = job.target;
  return headingOf(job, {
    local: { name: hostname(), address: job.route.source ?? null },
    remote: { name: host, address: isAddress(host) ? host : null },
    start: wallNow(),
    end: wallNow(),
  });
}

export async function* runTcp(
  host: string | undefined,
  values: TcpValues,
  context: ProbeContext,
): AsyncGenerator<ResultRecord> {
  if (host === undefined) throw usageError('tcp needs a HOST.');
  const target = parseTarget(host);
  const route = routeOf(values, target.host);
  checkTcp(values);
  const protocol: TcpProtocol = await TCP_PROTOCOLS[values.protocol]();
  protocol.check?.(values);
  for (const direction of directionsOf(values.direction)) {
    const job = { target, route, direction, values };
    yield await protocol.measure(job, context).then(
      (measurement) => toRecord(job, measurement),
      (error: unknown) => {
        if (isUsageError(error)) throw error;
        return failedRecord(untried(job), error);
      },
    );
    if (context.signal?.aborted) return;
  }
}
