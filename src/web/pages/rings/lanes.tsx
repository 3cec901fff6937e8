import { useRef } from 'preact/hooks';
import type { RingTimeline, Span, Turn } from '../../api/types.js';
import { clockOf, duration, plural, shortened, timeOf } from '../parts/format.js';
import { remInPixels, useSize } from '../parts/size.js';
import { GLYPHS, type Tone } from '../parts/state.js';

const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200];
const DAY_MS = 86_400_000;

export const EVENTS: Record<Turn['event'], { tone: Tone; label: string }> = {
  turn: { tone: 'excellent', label: 'turn' },
  skipped: { tone: 'fair', label: 'skipped' },
  'passed-over': { tone: 'poor', label: 'passed over' },
  regenerated: { tone: 'planned', label: 'token regenerated' },
};

/** A ring's first token is reported as regenerated, though none was lost. */
export const isFirstToken = ({ event, generation }: Turn) =>
  event === 'regenerated' && generation === 1;

export function lookOf(turn: Turn): { tone: Tone; label: string } {
  const { event, status } = turn;
  if (isFirstToken(turn)) return { tone: 'planned', label: 'first token' };
  return event === 'turn' && status !== 'ok' ? { tone: 'bad', label: 'cut short' } : EVENTS[event];
}

/** A member that was passed over is marked in its own lane, not in that of the one who noticed. */
export const memberOf = (turn: Turn) =>
  turn.event === 'passed-over' ? (turn.member ?? turn.host) : turn.host;

export function detailsOf(turn: Turn): string {
  const { event, member, lateNs, missedRounds, tests, commands, lentTo } = turn;
  return [
    turn.error,
    event === 'turn' && duration((turn.endMs - turn.startMs) * 1e6),
    tests && plural(tests, 'test'),
    commands && plural(commands, 'command'),
    lateNs && `${duration(lateNs)} late`,
    missedRounds && `${plural(missedRounds, 'round')} missed`,
    lentTo?.length && `lent to ${lentTo.join(' and ')}`,
    event === 'passed-over' && `by ${turn.host}`,
    event === 'regenerated' && member && `last held by ${member}`,
    `generation ${turn.generation}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

function ticksOf({ sinceMs, untilMs }: Span, most: number): { atMs: number; text: string }[] {
  const leastMs = (untilMs - sinceMs) / most;
  const stepMs =
    STEPS_S.map((seconds) => seconds * 1000).find((ms) => ms >= leastMs) ??
    DAY_MS * Math.ceil(leastMs / DAY_MS);
  const ticks = [];
  for (let atMs = Math.ceil(sinceMs / stepMs) * stepMs; atMs <= untilMs; atMs += stepMs) {
    const clock = clockOf(atMs).slice(0, stepMs < 60_000 ? 8 : 5);
    ticks.push({ atMs, text: atMs % DAY_MS === 0 ? timeOf(atMs).slice(5, 10) : clock });
  }
  return ticks;
}

function Drawing({ ring, span, width }: { ring: RingTimeline; span: Span; width: number }) {
  const rem = remInPixels();
  const lane = rem * Math.max(1.15, Math.min(3.6, 30 / ring.members.length));
  const longest = Math.min(16, Math.max(...ring.members.map(({ length }) => length)));
  const [left, right] = [rem * (1.7 + 0.58 * longest), width - 2 * rem];
  const bottom = lane * ring.members.length;
  const xOf = (ms: number) => {
    const share = (ms - span.sinceMs) / (span.untilMs - span.sinceMs);
    return left + (right - left) * Math.min(1, Math.max(0, share));
  };
  const rows = new Map(ring.members.map((member, row) => [member, row]));
  const yOf = (member: string) => lane * ((rows.get(member) ?? 0) + 0.5);
  const turns = ring.turns.filter(({ event }) => event === 'turn');
  const incidents = ring.turns.filter((turn) => lookOf(turn).tone !== 'excellent');
  const handOvers = turns.map((turn, index) => {
    const next = turns[index + 1];
    if (!turn.round || next?.round !== turn.round) return '';
    return `M${xOf(turn.endMs)} ${yOf(turn.host)}L${xOf(next.startMs)} ${yOf(next.host)}`;
  });
  const tip = (turn: Turn) => (
    <title>
      {`${memberOf(turn)}, ${timeOf(turn.startMs)} UTC: ${lookOf(turn).label}, ${detailsOf(turn)}`}
    </title>
  );
  const label = `${plural(turns.length, 'turn')} of ${plural(ring.members.length, 'member')}`;
  return (
    <svg width={width} height={bottom + 1.8 * rem} role="img" aria-label={label}>
      {ring.members.map((member, row) => (
        <g key={member}>
          {row % 2 === 0 && (
            <rect class="lane" x={left} y={row * lane} width={right - left} height={lane} />
          )}
          <text class="member" x={left - 0.6 * rem} y={yOf(member)}>
            <title>{member}</title>
            {shortened(member, 16)}
          </text>
        </g>
      ))}
      {ticksOf(span, Math.max(2, (right - left) / (7 * rem))).map(({ atMs, text }) => (
        <g key={atMs} class="tick" transform={`translate(${xOf(atMs)})`}>
          <line y2={bottom + 4} />
          <text y={bottom + rem}>{text}</text>
        </g>
      ))}
      <path class="hand-over" d={handOvers.join('')} />
      {turns.map((turn, index) => (
        <rect
          key={index}
          class={`turn ${lookOf(turn).tone}`}
          x={xOf(turn.startMs)}
          y={yOf(turn.host) - 0.3 * lane}
          width={Math.max(2, xOf(turn.endMs) - xOf(turn.startMs))}
          height={0.6 * lane}
          rx={2}
        >
          {tip(turn)}
        </rect>
      ))}
      {incidents.map((turn, index) => (
        <g
          key={index}
          class={`incident ${lookOf(turn).tone}`}
          transform={`translate(${xOf(turn.endMs)} ${yOf(memberOf(turn))})`}
        >
          {tip(turn)}
          {turn.event === 'regenerated' && (
            <line y1={-yOf(turn.host)} y2={bottom - yOf(turn.host)} />
          )}
          <circle r={0.7 * rem} />
          <text>{GLYPHS[lookOf(turn).tone]}</text>
        </g>
      ))}
    </svg>
  );
}

/** A lane for each member, with time running to the right. */
export function Lanes(props: { ring: RingTimeline; span: Span }) {
  const box = useRef<HTMLDivElement>(null);
  const size = useSize(box);
  return (
    <div class="lanes" ref={box}>
      {size && <Drawing {...props} width={size.width} />}
    </div>
  );
}
