import { fitOffset, type ClockOffset } from '../metrics/offset.js';
import type { PacketTrace } from '../metrics/trace.js';
import { printableLine } from '../outputs/printable.js';
import type { Distribution, Warning } from '../record/record.js';
import { formatDuration } from '../units/duration.js';
import type { Instant } from '../units/time.js';

/** What the two ends say of their clocks, as a record's `clock` has it. */
export interface ClaimedClocks {
  synchronized: boolean;
  errorNs: number | null;
  stepped?: boolean | undefined;
  /** The size of that step, where it is known. */
  stepNs?: number | undefined;
  leapSecond?: boolean | undefined;
}

export interface BothWays {
  /** Forward's destination minus its source. Empty, with a warning, if no steady clock fits. */
  clock: Partial<ClockOffset>;
  forwardQueueingNs: Distribution | null;
  backwardQueueingNs: Distribution | null;
  warnings: Warning[];
}

/** Stands in for a missing error estimate: NTP steps a clock that is further off (RFC 5905). */
const UNSTATED_ERROR_NS = 125e6;
/** An announced step up to this size only widens the bound. */
const SMALL_STEP_NS = 500_000;
/** A direction is called congested from this much queueing at the 95th percentile. */
const CONGESTED_NS = 1e6;

/** The sentence for clocks that are at least `apartNs` apart, if that belies their claim. */
export function refuteClaim(apartNs: number, claimed: ClaimedClocks): string | undefined {
  const { synchronized, errorNs } = claimed;
  if (!synchronized || apartNs <= (errorNs ?? UNSTATED_ERROR_NS)) return undefined;
  const within = errorNs === null ? '' : ` to within ${formatDuration(errorNs)}`;
  return `Both clocks claim to be synchronized${within}, but cannot be. Run \`pathgauge clock\` on each host.`;
}

function offsetText(offsetNs: number, boundNs: number): string {
  const side = offsetNs > 0 ? 'ahead of' : 'behind';
  return `${formatDuration(Math.abs(offsetNs))} (± ${formatDuration(boundNs)}) ${side}`;
}

function offsetWarnings(clock: ClockOffset, claimed: ClaimedClocks): Warning[] {
  const apartNs = Math.abs(clock.offsetNs) - clock.offsetBoundNs;
  const refuted = refuteClaim(apartNs, claimed);
  if (apartNs <= 0 || (claimed.synchronized && !refuted)) return [];
  const size = offsetText(clock.offsetNs, clock.offsetBoundNs);
  const fact = `The peer's clock is ${size} this host's, and one-way delays include that.`;
  return [{ code: 'clock-offset', message: refuted ? `${fact} ${refuted}` : fact }];
}

/**
 * What traffic in both directions tells of the clocks, and the queueing without them. `forward`
 * leaves this host, and the offset holds at `start` and `alsoAt` on this host's clock. There is no
 * result after an announced step that is not small, or unless a packet arrived each way.
 */
export function judgeBothWays(
  forward: PacketTrace,
  backward: PacketTrace,
  claimed: ClaimedClocks,
  start: Instant,
  alsoAt: Instant = start,
): BothWays | undefined {
  const stepNs = claimed.stepped ? (claimed.stepNs ?? Infinity) : 0;
  if (stepNs > SMALL_STEP_NS || claimed.leapSecond) return undefined;
  const fit = fitOffset(forward, backward, start, alsoAt);
  if (!fit) return undefined;
  const { clock, jumpNs, forwardQueueingNs, backwardQueueingNs } = fit;
  if (clock) clock.offsetBoundNs += Math.ceil(stepNs);
  const warnings = clock ? offsetWarnings(clock, claimed) : [];
  if (!clock || jumpNs >= CONGESTED_NS) {
    const message = clock
      ? `Delay rose by ${formatDuration(jumpNs)} one way just as it fell the other way. ` +
        'If a clock stepped, that much of the queueing is not real.'
      : 'A clock stepped or changed its rate during the test, so neither the offset nor ' +
        'one-way queueing can be told.';
    warnings.push({ code: 'clock-unsteady', message });
  }
  if (!clock) return { clock: {}, forwardQueueingNs: null, backwardQueueingNs: null, warnings };
  return { clock, forwardQueueingNs, backwardQueueingNs, warnings };
}

/** Which direction is congested, for a person. `names` are those of the forward direction's ends. */
export function describeCongestion(
  forwardQueueingNs: Distribution | null | undefined,
  backwardQueueingNs: Distribution | null | undefined,
  names: { source: string; destination: string },
): string | undefined {
  if (!forwardQueueingNs || !backwardQueueingNs) return undefined;
  const [source, destination] = [printableLine(names.source), printableLine(names.destination)];
  const there = { path: `${source} → ${destination}`, ns: forwardQueueingNs.p95 };
  const back = { path: `${destination} → ${source}`, ns: backwardQueueingNs.p95 };
  const [worse, better] = there.ns >= back.ns ? [there, back] : [back, there];
  if (worse.ns < CONGESTED_NS) return 'none seen in either direction';
  const [much, little] = [formatDuration(worse.ns), formatDuration(better.ns)];
  return better.ns < CONGESTED_NS
    ? `${worse.path} is congested: p95 queueing ${much}, against ${little} the other way`
    : `both directions are congested: p95 queueing ${much} for ${worse.path}, ${little} the other way`;
}

/** The offset with its bound, and the skew, for a person. */
export function describeClocks(
  clock: { [Field in keyof ClockOffset]?: ClockOffset[Field] | undefined } | undefined,
): string | undefined {
  if (clock?.offsetNs === undefined || clock.offsetBoundNs === undefined) return undefined;
  const { offsetNs, offsetBoundNs, skewPpm = null } = clock;
  const signed = (value: number, text: string): string => (value > 0 ? `+${text}` : text);
  const offset = `${signed(offsetNs, formatDuration(offsetNs))} ± ${formatDuration(offsetBoundNs)}`;
  const skew =
    skewPpm === null ? 'unknown' : `${signed(skewPpm, String(Number(skewPpm.toFixed(2))))} ppm`;
  return `offset ${offset} (destination minus source), skew ${skew}`;
}
