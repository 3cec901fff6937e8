import { LEAST_PROBE_PAYLOAD } from '../../engine/prober.js';
import { usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import { failedRecord } from '../../record/record.js';
import { parseTarget } from '../../units/address.js';
import { milliseconds } from '../../units/time.js';
import { routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { runContinuously, scheduleOf, type Chain } from '../scheduled.js';
import { echoHeading, measureEchoes, type EchoJob } from './echo.js';
import type { rttOptions } from './index.js';
import type { RoundTripResult } from './job.js';

type Values = OptionValues<typeof rttOptions>;

function sizesOf({ sizes, payload }: Values): number[] {
  if (!sizes?.length) return [payload ?? 56];
  if (payload !== undefined) throw usageError('Give either --payload or --sizes.');
  if (Math.min(...sizes) < LEAST_PROBE_PAYLOAD) {
    throw usageError(`--sizes: an echo carries at least ${LEAST_PROBE_PAYLOAD} bytes.`);
  }
  return sizes;
}

function refuseOthers(values: Values): void {
  const given = Object.entries({
    '--mode': values.mode === 'open' ? undefined : values.mode,
    '--user': values.user,
    '--passphrases': values.passphrases,
    '--ssid': values.ssid,
    '--time-format': values.timeFormat,
    '--zero-addresses': values.zeroAddresses,
    '--save': values.save,
    '--timestamps hardware': values.timestamps === 'hardware',
  }).find(([, value]) => value);
  if (given) throw usageError(`--protocol icmp has no ${given[0]}.`);
}

/** A record for each size. Sizes take turns, or run side by side in a continuous test. */
export async function* runEchoes(
  host: string,
  values: Values,
  context: ProbeContext,
): AsyncGenerator<RoundTripResult> {
  refuseOthers(values);
  const target = parseTarget(host);
  if (target.port !== undefined) throw usageError('ICMP has no ports. Give the host alone.');
  const { plan, precise, pattern, report, parameters } = scheduleOf(values);
  const { timeout, dscp, controlTimeout: patience } = values;
  const shared = {
    target,
    route: routeOf(values, target.host),
    patience,
    plan,
    precise,
    timeout,
    dscp,
  };
  const jobs = sizesOf(values).map((payload): EchoJob => ({
    ...shared,
    payload,
    parameters: { protocol: 'icmp', ...parameters, dscp },
  }));
  if (!report) {
    for (const job of jobs) {
      yield* await measureEchoes(job, context);
      if (context.signal?.aborted) break;
    }
    return;
  }
  // Or one size would always queue behind another.
  const staggerNs = Math.floor(Math.min(pattern.interval / jobs.length, milliseconds(2)));
  const chain: Chain<RoundTripResult> = {
    lanes: jobs.map(({ payload }) => String(payload)),
    laneOf: ({ record }) => String(record.parameters.payload),
    async measure(window, within) {
      const results = jobs.map((job, lane) => {
        const startNs = window.plan.startNs + lane * staggerNs;
        return measureEchoes({ ...job, ...window, plan: { ...window.plan, startNs } }, within);
      });
      return (await Promise.all(results)).flat();
    },
    fail: (span, cause) =>
      jobs.map((job) => ({ record: failedRecord(echoHeading({ ...job, ...span }), cause) })),
  };
  yield* runContinuously(pattern, report, chain, context);
}
