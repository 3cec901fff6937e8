import type { Notice } from '../../api/types.js';
import { plural } from '../parts/format.js';
import { PathLink } from '../parts/layout.js';
import { Badge, type Tone } from '../parts/state.js';
import { urlOf } from '../shell/router.js';

const MARGIN_MS = 30 * 60_000;

export const SEVERITY_TONES: Record<Notice['severity'], Tone> = {
  critical: 'bad',
  warning: 'poor',
  info: 'fair',
};

export const ELSEWHERE = 'Alarms are at the collector, not at this agent';

export function Severity({ notice }: { notice: Notice }) {
  return <Badge tone={SEVERITY_TONES[notice.severity]}>{notice.severity}</Badge>;
}

/** Leads to the host, or to the worst path. A cleared alarm's link shows the time around it. */
export function Subject({ notice }: { notice: Notice }) {
  const { host, paths, pathCount, state, since, at } = notice;
  if (host !== undefined) {
    return (
      <a class="name" href={urlOf('/', { site: host })}>
        {host}
      </a>
    );
  }
  if (!paths[0]) return null;
  const around = { since: Date.parse(since) - MARGIN_MS, until: Date.parse(at) + MARGIN_MS };
  return (
    <span>
      <PathLink path={paths[0]} more={state === 'cleared' ? around : {}} />
      {pathCount > 1 && <span class="muted"> and {plural(pathCount - 1, 'other')}</span>}
    </span>
  );
}

export function Wording({ notice }: { notice: Notice }) {
  return (
    <>
      <p class="name">{notice.summary}</p>
      {notice.diagnosis && <p class="name muted">{notice.diagnosis}</p>}
    </>
  );
}
