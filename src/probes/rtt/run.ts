import { usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import { layoutOf } from '../../protocols/stamp/layout.js';
import { checkStampPayload } from '../../protocols/stamp/tlvs.js';
import { failedRecord, type ResultRecord } from '../../record/record.js';
import { parseTarget } from '../../units/address.js';
import { credentialsOf, routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { prepareSaving, saveSession } from '../save.js';
import { runContinuously, scheduleOf, type Chain, type Schedule } from '../scheduled.js';
import { runEchoes } from './echo-run.js';
import type { rttOptions } from './index.js';
import type { RoundTripJob, RoundTripResult } from './job.js';
import { headingOf, measureRoundTrips } from './measure.js';
import { twoWaySession } from './to-session.js';

type AllValues = OptionValues<typeof rttOptions> &
  Pick<RoundTripJob, 'deadline' | 'endsWhenAnswered'>;
type Values = AllValues & Pick<RoundTripJob, 'protocol'>;

const MODES: Record<Values['protocol'], readonly string[]> = {
  twamp: ['open', 'authenticated', 'encrypted', 'mixed'],
  'twamp-light': ['open'],
  stamp: ['open', 'authenticated'],
};

function check({ protocol, payload, ssid, timeFormat }: Values, mode: string): void {
  if (!MODES[protocol].includes(mode)) {
    throw usageError(`--protocol ${protocol} has no ${mode} mode. Use --protocol twamp for it.`);
  }
  if (protocol !== 'stamp' && (ssid ?? timeFormat) !== undefined) {
    throw usageError('--ssid and --time-format need --protocol stamp.');
  }
  if (payload === undefined) return;
  const { request, stampBytes } = layoutOf(mode === 'authenticated' || mode === 'encrypted');
  if (protocol === 'stamp') checkStampPayload(payload, stampBytes);
  else if (payload < request.headBytes) {
    throw usageError(
      `--payload: a packet in ${mode} mode has at least ${request.headBytes} bytes.`,
    );
  }
}

function describe(host: string, values: Values, schedule: Schedule): RoundTripJob {
  const { protocol, payload, timeout, dscp, ports, timestamps, ssid, timeFormat } = values;
  const target = parseTarget(host);
  const keyed = protocol === 'stamp' && (values.passphrases ?? values.user) !== undefined;
  const credentials = credentialsOf(
    keyed ? { ...values, mode: values.mode ?? 'authenticated' } : values,
  );
  const mode = credentials.modes[0] ?? 'open';
  check(values, mode);
  return {
    protocol,
    target,
    route: routeOf(values, target.host),
    patience: values.controlTimeout,
    credentials,
    plan: schedule.plan,
    payload,
    timeout,
    dscp,
    precise: schedule.precise,
    placement: { ports, timestamps, interface: values.interface },
    ssid,
    timeFormat,
    deadline: values.deadline,
    endsWhenAnswered: values.endsWhenAnswered,
    zeroAddresses: values.zeroAddresses,
    parameters: { protocol, mode, ...schedule.parameters, dscp },
  };
}

async function* runReflected(
  host: string,
  values: Values,
  context: ProbeContext,
): AsyncGenerator<RoundTripResult> {
  if (values.sizes?.length) throw usageError('--sizes needs --protocol icmp.');
  const schedule = scheduleOf(values);
  const job = describe(host, values, schedule);
  await prepareSaving(values.save);
  const measure = async (part: Partial<RoundTripJob>, within: ProbeContext) => {
    const result = await measureRoundTrips({ ...job, ...part }, within);
    const { raw, trace } = result ?? {};
    if (values.save !== undefined && result && raw && trace)
      await saveSession(values.save, result.record, () =>
        twoWaySession({ ...job, ...part }, raw, trace),
      );
    return result ? [result] : [];
  };
  const chain: Chain<RoundTripResult> = {
    lanes: ['rtt'],
    laneOf: () => 'rtt',
    measure,
    fail: (span, cause) => [{ record: failedRecord(headingOf({ ...job, ...span }), cause) }],
  };
  yield* schedule.report
    ? runContinuously(schedule.pattern, schedule.report, chain, context)
    : await measure({}, context);
}

export async function* runRoundTrips(
  host: string | undefined,
  values: AllValues,
  context: ProbeContext,
): AsyncGenerator<ResultRecord> {
  if (host === undefined) throw usageError('rtt needs a HOST.');
  const { protocol } = values;
  const results =
    protocol === 'icmp'
      ? runEchoes(host, values, context)
      : runReflected(host, { ...values, protocol }, context);
  for await (const { record, trace } of results) {
    if (trace) context.onPackets?.(record, trace);
    yield record;
  }
}
