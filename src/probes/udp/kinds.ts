import { quote, usageError } from '../../errors.js';
import { duration, rate, size, text } from '../../options/kinds.js';
import type { OptionKind } from '../../options/table.js';
import { days, minutes, nanoseconds } from '../../units/time.js';

export const LIMITS = {
  burst: 100_000,
  count: 1e12,
  payloadBytes: 65_507,
  sizes: 16,
  sweepSteps: 200,
  gapNs: minutes(1),
  durationNs: days(1),
  omitNs: minutes(10),
};

const bits = rate({ min: 1000, max: 1e13 });
const bytes = size({ min: 1, max: LIMITS.payloadBytes });

export const gap = duration({ min: nanoseconds(0), max: LIMITS.gapNs });

/** `max` is an infinite rate. */
export const rateOrMax: OptionKind<number> = {
  placeholder: 'RATE|max',
  parse: (input) => (/^\s*max\s*$/i.test(String(input)) ? Infinity : bits.parse(input)),
};

export const payloads: OptionKind<number[], number | string | readonly (number | string)[]> = {
  placeholder: 'BYTES',
  repeatable: true,
  parse(input) {
    const typed = [input].flat().map((item) => text('BYTES').parse(item as string));
    const sizes = typed.flatMap((item) => item.split(','));
    if (sizes.length < 1 || sizes.length > LIMITS.sizes) {
      throw usageError(`Give from 1 to ${LIMITS.sizes} sizes.`);
    }
    return [...new Set(sizes.map((each) => bytes.parse(each)))];
  },
};

/** Gaps in nanoseconds, or rates in bits per second. */
export interface Sweep {
  of: 'gap' | 'rate';
  points: number[];
}

export const sweep: OptionKind<Sweep, string> = {
  placeholder: 'FROM:TO:STEP',
  parse(input) {
    const typed = text('FROM:TO:STEP').parse(input);
    const parts = typed.split(':');
    if (parts.length !== 3) {
      throw usageError(`${quote(typed)} is not FROM:TO:STEP, as in 10us:100us:10us.`);
    }
    // Bare numbers count as gaps, whose parser then asks for the unit.
    const of = /\d\s*([kMG]|[kmg]?(bit|bps).*)\s*$/.test(parts[2] ?? '') ? 'rate' : 'gap';
    const [from = 0, to = 0, step = 0] = parts.map((part) =>
      (of === 'rate' ? bits : gap).parse(part),
    );
    if (step === 0) throw usageError(`The step of ${quote(typed)} must be above zero.`);
    const length = Math.floor(Math.abs(to - from) / step) + 1;
    if (length > LIMITS.sweepSteps) {
      throw usageError(`${quote(typed)} has ${length} steps; the most is ${LIMITS.sweepSteps}.`);
    }
    const stride = Math.sign(to - from) * step;
    return { of, points: Array.from({ length }, (_, index) => from + index * stride) };
  },
};
