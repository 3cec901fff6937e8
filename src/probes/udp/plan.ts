import { usageError } from '../../errors.js';
import { formatDuration } from '../../units/duration.js';
import { nanoseconds, seconds, type Duration } from '../../units/time.js';
import { directionsOf } from '../heavy.js';
import type { UdpValues } from './index.js';
import { LIMITS } from './kinds.js';
import type { UdpProtocol, UdpStep } from './protocol.js';

const DEFAULT_BPS = 10e6;
const USUAL_PAYLOAD = 1472;
const USUAL_SEARCH_STEPS = 12;
const STEP_OVERHEAD = seconds(0.5);

/** How fast a step sends. An infinite rate and a gap of zero are both flat out. */
export type Pace = { bitsPerSecond: number } | { gapNs: number };

/** The paces of a plain test or a sweep. */
export function pacesOf({ sweep, gap, rate }: UdpValues): [Pace, ...Pace[]] {
  const [first, ...others] = (sweep?.points ?? []).map((point): Pace =>
    sweep?.of === 'gap' ? { gapNs: point } : { bitsPerSecond: point },
  );
  if (first) return [first, ...others];
  return [gap === undefined ? { bitsPerSecond: rate ?? DEFAULT_BPS } : { gapNs: gap }];
}

export function stepOf(
  values: UdpValues,
  direction: UdpStep['direction'],
  payloadBytes: number,
  pace: Pace,
): UdpStep {
  const { burst, count, duration, omit, offload } = values;
  const usual = seconds(values.sweep || values.findRate ? 1 : 5);
  return {
    direction,
    payloadBytes,
    gapNs: 'gapNs' in pace ? pace.gapNs : (burst * payloadBytes * 8e9) / pace.bitsPerSecond,
    burst,
    count,
    durationNs: duration ?? (count === undefined ? usual : undefined),
    omitNs: omit,
    offload,
  };
}

type Flow = Omit<UdpStep, 'direction' | 'offload'>;

/** Of payload; infinite when flat out. */
export function askedBps({ payloadBytes, burst, gapNs }: Flow): number {
  return Math.round((burst * payloadBytes * 8e9) / gapNs);
}

/** With the warm-up. Undefined for a count sent flat out, which takes as long as it takes. */
export function lengthNs({ count, durationNs, gapNs, burst, omitNs }: Flow): number | undefined {
  const counted = count && gapNs > 0 ? Math.ceil(count / burst) * gapNs : Infinity;
  const length = Math.min(counted, durationNs ?? Infinity);
  return Number.isFinite(length) ? omitNs + length : undefined;
}

function plannedSteps(values: UdpValues): UdpStep[] {
  return directionsOf(values.direction).flatMap((direction) =>
    (values.payload ?? [USUAL_PAYLOAD]).flatMap((bytes) =>
      pacesOf(values).map((pace) => stepOf(values, direction, bytes, pace)),
    ),
  );
}

export function expectedNs(values: UdpValues): Duration {
  const once = plannedSteps(values).reduce(
    (sum, step) => sum + (lengthNs(step) ?? seconds(1)) + STEP_OVERHEAD,
    0,
  );
  return nanoseconds(Math.round(once * (values.findRate ? USUAL_SEARCH_STEPS : 1)));
}

export function checkValues(values: UdpValues, protocol: UdpProtocol): void {
  const clashes = [
    ['rate', 'gap'],
    ['sweep', 'rate'],
    ['sweep', 'gap'],
    ['findRate', 'sweep'],
    ['findRate', 'gap'],
    ['findRate', 'count'],
  ] as const;
  for (const [one, other] of clashes) {
    if (values[one] === undefined || values[one] === false || values[other] === undefined) continue;
    throw usageError(`Give either --${one === 'findRate' ? 'find-rate' : one} or --${other}.`);
  }
  if (values.maxLoss !== undefined && !values.findRate) {
    throw usageError('--max-loss needs --find-rate.');
  }
  if (values.payload?.some((bytes) => bytes < protocol.minPayloadBytes)) {
    throw usageError(`--payload: a packet's header needs ${protocol.minPayloadBytes} bytes.`);
  }
  for (const step of plannedSteps(values)) {
    if (step.gapNs > LIMITS.gapNs) {
      throw usageError(
        `That rate leaves ${formatDuration(step.gapNs)} between bursts; the most is ${formatDuration(LIMITS.gapNs)}.`,
      );
    }
    if ((lengthNs(step) ?? 0) - step.omitNs > LIMITS.durationNs) {
      throw usageError(
        `--count: at that rate the test takes more than ${formatDuration(LIMITS.durationNs)}.`,
      );
    }
  }
  protocol.check?.(values);
}
