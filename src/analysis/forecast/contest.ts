import { usageError } from '../../errors.js';
import { median, newPredictors, type Predictor, type Sample } from './predictors.js';

export interface Prediction {
  /** The time that it is for. */
  forMs: number;
  value: number;
  predictor: string;
  /** That predictor's mean absolute error, in the unit of the value. */
  error: number;
  /** The root of its mean squared error. */
  rmsError: number;
  /** The mean absolute error of having followed whichever predictor led at each time. */
  overallError: number;
  /** How many predictions each error is taken over. */
  judged: number;
  /** The best first. */
  predictors: { name: string; error: number; rmsError: number }[];
}

export interface PredictionOptions {
  /** By default, one usual pause after the newest sample. */
  forMs?: number | undefined;
  /** Which error picks the winner. Absolute errors favour the typical value, squared the mean. */
  judgeBy?: 'absolute' | 'squared' | undefined;
}

/** With fewer, the winner is luck and its error says nothing. */
export const FEWEST_JUDGED = 5;
const MOST_SAMPLES = 1_000_000;

interface Entrant {
  predictor: Predictor;
  absolute: number;
  squared: number;
}

/** What each entrant said of one time, and the answer of the one that led. */
interface Round {
  said: (number | null)[];
  leader: Entrant;
  value: number;
}

/** The median pause between samples in order, which neither a gap nor a tie moves. */
export function spacingOf(samples: readonly Pick<Sample, 'atMs'>[]): number | null {
  const pauses = samples.map(({ atMs }, at) => atMs - (samples[at - 1]?.atMs ?? atMs));
  const real = pauses.filter((ms) => ms > 0);
  return real.length > 0 ? Math.round(median(real)) : null;
}

class Contest {
  readonly entrants: Entrant[] = newPredictors().map((predictor) => {
    return { predictor, absolute: 0, squared: 0 };
  });
  judged = 0;
  overall = 0;

  constructor(private readonly judgeBy: 'absolute' | 'squared') {}

  ask(atMs: number): Round | undefined {
    const said = this.entrants.map(({ predictor }) => predictor.predict(atMs));
    let round: Round | undefined;
    for (const [at, entrant] of this.entrants.entries()) {
      const value = said[at] ?? null;
      if (value === null) continue;
      if (round && round.leader[this.judgeBy] <= entrant[this.judgeBy]) continue;
      round = { said, leader: entrant, value };
    }
    return round;
  }

  /** One that had no answer takes the last value, so that all are judged on the same samples. */
  reveal(sample: Sample, round: Round | undefined): void {
    for (const { predictor } of this.entrants) predictor.see(sample);
    if (!round) return;
    this.judged++;
    this.overall += Math.abs(round.value - sample.value);
    for (const [at, entrant] of this.entrants.entries()) {
      const miss = (round.said[at] ?? round.said[0] ?? NaN) - sample.value;
      entrant.absolute += Math.abs(miss);
      entrant.squared += miss * miss;
    }
  }

  /** Each sample is predicted from those that are more than `lagMs` older. */
  run(samples: readonly Sample[], lagMs: number): void {
    const rounds: (Round | undefined)[] = [];
    let shown = 0;
    const revealBefore = (ms: number): void => {
      for (let next = samples[shown]; next && next.atMs < ms; next = samples[++shown]) {
        this.reveal(next, rounds[shown]);
        rounds[shown] = undefined;
      }
    };
    for (const { atMs } of samples) {
      revealBefore(atMs - lagMs);
      rounds.push(this.ask(atMs));
    }
    revealBefore(Infinity);
  }
}

function inOrder(samples: readonly Sample[]): Sample[] {
  const given: unknown = samples;
  if (!Array.isArray(given) || samples.length > MOST_SAMPLES) {
    throw usageError(`A forecast takes a list of at most ${MOST_SAMPLES} samples.`);
  }
  const bad = (given as (Partial<Sample> | null)[]).findIndex(
    (sample) => !Number.isFinite(sample?.atMs) || !Number.isFinite(sample?.value),
  );
  if (bad >= 0) throw usageError(`Sample ${bad} needs finite numbers as atMs and value.`);
  return samples.toSorted((a, b) => a.atMs - b.atMs);
}

/**
 * Runs every predictor over the samples, which may come in any order, and lets the one with the
 * least error answer. For a time further off than the next sample, they are judged on looking that
 * far. Null where the history is too short to judge them.
 */
export function forecastOf(
  samples: readonly Sample[],
  { forMs: asked, judgeBy = 'absolute' }: PredictionOptions = {},
): Prediction | null {
  const ordered = inOrder(samples);
  const [newest, spacingMs] = [ordered.at(-1), spacingOf(ordered)];
  if (!newest || spacingMs === null) return null;
  const forMs = asked ?? newest.atMs + spacingMs;
  if (!Number.isFinite(forMs) || forMs < newest.atMs) {
    throw usageError('forMs must be a time at or after the newest sample.');
  }
  if (!['absolute', 'squared'].includes(judgeBy)) {
    throw usageError('judgeBy must be absolute or squared.');
  }
  const leadMs = forMs - newest.atMs;
  const contest = new Contest(judgeBy);
  contest.run(ordered, leadMs > 1.5 * spacingMs ? leadMs - spacingMs / 2 : 0);
  const { entrants, judged, overall } = contest;
  const round = contest.ask(forMs);
  if (!round || judged < FEWEST_JUDGED) return null;
  const errorsOf = ({ absolute, squared }: Entrant) => ({
    error: absolute / judged,
    rmsError: Math.sqrt(squared / judged),
  });
  return {
    forMs,
    value: round.value,
    predictor: round.leader.predictor.name,
    ...errorsOf(round.leader),
    overallError: overall / judged,
    judged,
    predictors: entrants
      .filter((_, at) => round.said[at] !== null)
      .sort((a, b) => a[judgeBy] - b[judgeBy])
      .map((entrant) => ({ name: entrant.predictor.name, ...errorsOf(entrant) })),
  };
}
