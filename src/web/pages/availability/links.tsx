import type { LinkState, SegmentState } from '../../../analysis/links/index.js';
import { timeOf } from '../parts/format.js';
import { Badge, Glyph, type Tone } from '../parts/state.js';
import { pathUrl } from '../shell/router.js';

export const OPER_TONES: Record<LinkState['oper'], Tone> = {
  Up: 'excellent',
  Degraded: 'poor',
  Down: 'bad',
  Unknown: 'unknown',
};

const WORK: Partial<Record<LinkState['admin'], string>> = {
  Maintenance: 'Maintenance',
  TroubleShooting: 'Troubleshooting',
  UnderRepair: 'Under repair',
};

export const isWorkedOn = ({ admin }: LinkState) => admin in WORK;

export function LinkBadges({ state }: { state: LinkState }) {
  return (
    <div class="badges">
      <Badge tone={OPER_TONES[state.oper]}>{state.oper}</Badge>
      {isWorkedOn(state) && <Badge tone="planned">{WORK[state.admin]}</Badge>}
    </div>
  );
}

function Segment({ segment }: { segment: SegmentState }) {
  const { name, domain, oper, reason, ends } = segment;
  const [source, destination] = ends.map(({ host }) => host);
  const text = `${name}${domain ? ` (${domain})` : ''}: ${oper}${reason ? `, ${reason}` : ''}`;
  const look = { class: `segment ${OPER_TONES[oper]}`, title: text, 'aria-label': text };
  const glyph = <Glyph tone={OPER_TONES[oper]} />;
  return source && destination ? (
    <a {...look} href={pathUrl({ source, destination })}>
      {glyph}
    </a>
  ) : (
    <span {...look} role="img">
      {glyph}
    </span>
  );
}

/** The link from end to end, and under it whatever is wrong or unknown. */
export function Course({ state }: { state: LinkState }) {
  const { segments, reason, warnings, maintenance } = state;
  const windows = maintenance.map(
    (open) => `${open.reason ?? open.window}, until ${timeOf(open.end).slice(0, 16)} UTC`,
  );
  return (
    <>
      <div class="course">
        {segments.map((segment, index) => {
          const [from, to] = segment.ends;
          const follows = segments[index - 1]?.ends[1].name === from.name;
          return (
            <>
              {!follows && <bdi>{from.name}</bdi>}
              <Segment segment={segment} />
              <bdi>{to.name}</bdi>
            </>
          );
        })}
      </div>
      {[reason ?? [], warnings, windows].flat().map((remark) => (
        <p key={remark} class="remark">
          {remark}
        </p>
      ))}
    </>
  );
}
