import { median } from '../../analysis/change/statistics.js';
import { limitsOf } from '../../analysis/change/xmr.js';
import { formatValue } from '../rules/figures.js';
import type { ChangeRule } from '../rules/rule.js';
import type { Observation } from './observation.js';
import type { Judge, Verdict } from './track.js';

const LEAST_BASELINE = 8;
const MOST_BASELINE = 30;
/** So many signals in a row, on one side, are a new level. */
const RUN = 3;
/** Without `by`: a share of the level, or for a figure that is a share itself, percent. */
const LEAST_SHARE = 0.1;
const LEAST_PERCENT = 1;

/** An XmR chart whose limits stand still while the figure is outside them. */
export class ShiftJudge implements Judge {
  #baseline: number[];
  readonly #recent: number[] = [];
  #shifted: boolean;

  /** A baseline comes from an open alarm. */
  constructor(
    private readonly rule: ChangeRule,
    baseline?: readonly number[],
  ) {
    this.#baseline = [...(baseline ?? [])];
    this.#shifted = baseline !== undefined;
  }

  get normal(): number[] {
    return [...this.#baseline];
  }

  accept(): void {
    this.#baseline = this.#recent.slice(-RUN);
    this.#shifted = false;
  }

  forget(): void {
    this.#recent.length = 0;
  }

  judge({ readings }: Observation): Verdict | undefined {
    const { figure, by } = this.rule;
    const [value] = readings[figure.name] ?? [];
    if (value === undefined) return undefined;
    const [baseline, recent] = [this.#baseline, this.#recent];
    if (recent.push(value) > RUN) recent.shift();
    if (baseline.length < LEAST_BASELINE) {
      baseline.push(value);
      return undefined;
    }
    const { centre, upper } = limitsOf(baseline);
    const least = figure.unit === 'percent' ? LEAST_PERCENT : LEAST_SHARE * Math.abs(centre);
    // Twice the chart's limits, since a mesh has a million points a day.
    const width = Math.max(2 * (upper - centre), by ?? least);
    if (!this.#shifted && Math.abs(value - centre) <= width) {
      if (baseline.push(value) > MOST_BASELINE) baseline.shift();
    }
    if (recent.length < RUN) return undefined;

    const level = median(recent);
    const badness = Math.abs(level - centre);
    const side = Math.sign(level - centre);
    if (recent.every((each) => side * (each - centre) > width)) this.#shifted = true;
    else if (badness <= width / 2) this.#shifted = false;
    const show = (amount: number): string => formatValue(amount, figure.unit);
    return {
      state: !this.#shifted ? 'good' : badness > width ? 'bad' : 'between',
      value: level,
      badness,
      describe: () =>
        `${figure.name} ${side > 0 ? 'rose' : 'fell'} from ${show(centre)} to ${show(level)}`,
    };
  }
}
