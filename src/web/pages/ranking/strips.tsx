import type { DayRank, RankedPath } from '../../../analysis/rank/types.js';
import { clockOf, count } from '../parts/format.js';
import { Glyph, type Tone } from '../parts/state.js';

const INTERVALS = 96;
const INTERVAL_MS = 900_000;
/** More days leave no room for their scores, and are drawn as bars. */
export const MOST_WRITTEN_DAYS = 7;

/** By an interval's weight. The worse it is the taller its bar, so colour is not needed. */
const BARS = [
  { weight: '4', tone: 'excellent', height: 1 },
  { weight: '3', tone: 'fair', height: 2 },
  { weight: '2', tone: 'poor', height: 3 },
  { weight: '1', tone: 'bad', height: 4 },
  { weight: '-', tone: 'unknown', height: 4 },
] as const;

type Bar = (typeof BARS)[number];

const labelOf = (tone: Tone) => (tone === 'unknown' ? 'no data' : tone);
const outline = (at: number, { height }: Bar) => `M${at + 0.1} 4v${-height}h.8v${height}z`;

/** A day in quarter hours. Those that have not begun are left blank. */
export function DayStrip({ path }: { path: RankedPath }) {
  const begun = Object.values(path.intervals).reduce((sum, amount) => sum + amount, 0);
  const weights = Array.from(path.weights?.slice(0, begun) ?? '');
  const runs = [...weights.join('').matchAll(/([^4])\1*/g)].map(({ 0: run, 1: weight, index }) => {
    const tone = BARS.find((bar) => bar.weight === weight)?.tone ?? 'unknown';
    const [from, to] = [index, index + run.length].map((at) => clockOf(at * INTERVAL_MS));
    return `${from?.slice(0, 5) ?? ''}–${to?.slice(0, 5) ?? ''} ${labelOf(tone)}`;
  });
  return (
    <svg class="strip" viewBox={`0 0 ${INTERVALS} 4`} preserveAspectRatio="none" role="img">
      <title>{runs.length > 0 ? runs.join('\n') : 'excellent throughout'}</title>
      {BARS.map((bar) => (
        <path
          key={bar.tone}
          class={bar.tone}
          d={weights.map((weight, at) => (weight === bar.weight ? outline(at, bar) : '')).join('')}
        />
      ))}
    </svg>
  );
}

export function HourScale() {
  return (
    <div class="scale">
      <span class="unseen">Quarter hours</span>
      {['00', '03', '06', '09', '12', '15', '18', '21'].map((hour) => (
        <span key={hour} aria-hidden="true">
          {hour}:00
        </span>
      ))}
    </div>
  );
}

/** A day takes the class of its mean weight, rounded down: only a flawless one is excellent. */
function barOf(score: number | null): Bar {
  if (score === null) return BARS[4];
  const weight = String(Math.floor(score / INTERVALS));
  return BARS.find((bar) => bar.weight === weight) ?? BARS[3];
}

const sentenceOf = ({ day, score, rank }: DayRank) =>
  score === null
    ? `${day}: too little data`
    : `${day}: score ${Math.floor(score)}, place ${count(rank)}`;

export function DayScale({ days }: { days: readonly string[] }) {
  const written = days.length <= MOST_WRITTEN_DAYS;
  return (
    <div class={written ? 'day-scores' : 'scale ends'}>
      {(written ? days : [days[0], days.at(-1)]).map((day) => (
        <span key={day}>{day?.slice(5)}</span>
      ))}
    </div>
  );
}

export function DaysStrip({ days }: { days: readonly DayRank[] }) {
  if (days.length <= MOST_WRITTEN_DAYS) {
    return (
      <div class="day-scores">
        {days.map((ranked) => (
          <span key={ranked.day} class={barOf(ranked.score).tone} title={sentenceOf(ranked)}>
            <Glyph tone={barOf(ranked.score).tone} />{' '}
            {ranked.score !== null && Math.floor(ranked.score)}
          </span>
        ))}
      </div>
    );
  }
  return (
    <svg class="strip" viewBox={`0 0 ${days.length} 4`} preserveAspectRatio="none" role="img">
      <title>The score of each day</title>
      {days.map((ranked, at) => (
        <path
          key={ranked.day}
          class={barOf(ranked.score).tone}
          d={outline(at, barOf(ranked.score))}
        >
          <title>{sentenceOf(ranked)}</title>
        </path>
      ))}
    </svg>
  );
}

export function StripLegend() {
  return (
    <>
      {BARS.map((bar) => (
        <span key={bar.tone} class="key">
          <svg class="strip" viewBox="0 0 1 4" preserveAspectRatio="none" aria-hidden="true">
            <path class={bar.tone} d={outline(0, bar)} />
          </svg>
          {labelOf(bar.tone)}
        </span>
      ))}
    </>
  );
}
