import type { PathRule } from '../rules/rule.js';
import type { Observation } from './observation.js';

/** `between` is the band of hysteresis, which neither raises nor clears. */
export interface Verdict {
  state: 'bad' | 'between' | 'good';
  value: number | null;
  /** The larger, the worse. */
  badness: number;
  /** Paths with the same cause suffer from one event, whenever they show it. */
  cause?: string | undefined;
  /** The fault in a few words. */
  describe(): string;
}

/** Judges one series by one rule. */
export interface Judge {
  /** Undefined if the record leaves the matter open. */
  judge(observation: Observation): Verdict | undefined;
  /** What a judge has learnt to be normal, as JSON. An open alarm keeps it over a restart. */
  readonly normal?: unknown;
  /** Takes the present for normal. */
  accept?(): void;
  /** Lets no earlier record count against later ones. */
  forget?(): void;
}

/** Holds times against a judge's verdicts. Only records move it, so missing data changes nothing. */
export class Track {
  /** Set while the rule is tripped: when the first bad record began, and the decisive one ended. */
  fault: { sinceMs: number; trippedMs: number } | undefined;
  /** The latest bad verdict. */
  verdict: Verdict | undefined;
  /** Whether the latest fault ended by becoming normal. */
  accepted = false;
  #run: { state: Verdict['state']; startMs: number; endMs: number } | undefined;
  #lastMs = -Infinity;
  #judgedMs = -Infinity;
  #gapMs = Infinity;

  constructor(
    private readonly rule: PathRule,
    readonly judge: Judge,
  ) {}

  /** Drops a fault that has another explanation. */
  forgive(): void {
    this.fault = this.#run = undefined;
    this.judge.forget?.();
  }

  /** Whether the record was judged. One that comes out of order is not. */
  take(observation: Observation, nowMs: number): boolean {
    const { startMs, endMs } = observation;
    if (endMs < this.#lastMs && this.#lastMs <= nowMs) return false;
    this.#lastMs = endMs;
    const verdict = this.judge.judge(observation);
    if (!verdict) return false;
    const { rule } = this;
    const { state } = verdict;
    if (state === 'bad') this.verdict = verdict;

    // Nothing is known to have lasted through a long hole in the data.
    const gapMs = endMs - this.#judgedMs;
    const hole = gapMs > Math.max(4 * this.#gapMs, rule.forMs, rule.clearForMs);
    [this.#judgedMs, this.#gapMs] = [endMs, gapMs];
    if (hole || this.#run?.state !== state) this.#run = { state, startMs, endMs };
    const heldMs = endMs - this.#run.endMs;

    if (!this.fault) {
      if (state !== 'bad' || heldMs < rule.forMs) return true;
      this.fault = { sinceMs: this.#run.startMs, trippedMs: endMs };
      this.accepted = false;
    } else if (state === 'good') {
      if (heldMs >= rule.clearForMs) this.fault = undefined;
    } else if (rule.kind !== 'path' && endMs - this.fault.sinceMs >= rule.acceptMs) {
      this.judge.accept?.();
      this.fault = this.#run = undefined;
      this.accepted = true;
    }
    return true;
  }
}
