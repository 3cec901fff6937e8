import type { DiagnosisAnswer } from '../../api/types.js';
import { timeOf } from '../parts/format.js';
import { Badge, Glyph } from '../parts/state.js';
import { useApi } from '../shell/data.js';
import { nowMs } from '../shell/live.js';
import { changedUrl, useUrl } from '../shell/router.js';
import { overlaps, type Ends } from './lines.js';
import * as periods from './period.js';

type Finding = DiagnosisAnswer['findings'][number];

/** The API's limit, less a margin for a period that grows while it is on view. */
const LONGEST_MS = 30 * periods.DAY_MS;
/** A change shows only against what came before it, which a close zoom leaves out. */
const CONTEXT_MS = 30 * periods.MINUTE_MS;
const MOST_SHOWN = 2;

function examined(period: periods.Period, fitted: boolean): periods.Period {
  const span = periods.spanOf(period, nowMs());
  const ms = periods.lengthOf(span);
  if (ms <= LONGEST_MS) return periods.widened(period, !fitted && ms < CONTEXT_MS ? CONTEXT_MS : 0);
  if (periods.isLive(period)) return { lastMs: LONGEST_MS };
  return { ...span, sinceMs: span.untilMs - LONGEST_MS };
}

/** What struck both directions is found twice, and worded from each side. */
const identityOf = ({ cause, paths, startMs }: Finding): string =>
  JSON.stringify([cause, startMs, paths.map((path) => [path.source, path.destination]).sort()]);

function Sentence({ finding }: { finding: Finding }) {
  const { sentence, cause, startMs, endMs, notes, maintenance } = finding;
  const lasting = cause === 'route' ? 'poor' : 'bad';
  const tone = maintenance === null ? (endMs === null ? lasting : 'fair') : 'planned';
  return (
    <li>
      <Badge tone={tone}>
        {cause === 'unknown' ? 'undecided' : cause}
        {endMs !== null && ', over'}
      </Badge>
      <p class="name">
        {sentence} <span class="muted">{notes.join(' ')}</span>{' '}
        <a href={changedUrl(periods.settingsOf(periods.periodOfEvent(startMs, endMs)))}>
          Zoom there
        </a>
      </p>
    </li>
  );
}

function quietText(answers: DiagnosisAnswer[]): string {
  if (answers.every(({ series }) => series === 0)) return 'There is nothing to diagnose.';
  if (answers.every(({ series, sparse }) => series === sparse)) {
    return 'There are too few records to tell whether anything changed.';
  }
  return 'No change was found in this time.';
}

export function Findings({ own, period }: { own: readonly Ends[]; period: periods.Period }) {
  const query = useUrl().searchParams;
  const asked = periods.settingsOf(examined(period, !query.has('since')));
  const options = { live: periods.isLive(period), everyMs: 4000, keep: true };
  const results = [
    useApi<DiagnosisAnswer>('/diagnosis', { ...own[0], ...asked }, options),
    useApi<DiagnosisAnswer>(own[1] ? '/diagnosis' : null, { ...own[1], ...asked }, options),
  ];
  const span = periods.spanOf(period, nowMs());
  const answers = results.flatMap(({ data }) => data ?? []);
  const found = answers.flatMap(({ findings }) => findings);
  const findings = [...new Map(found.reverse().map((each) => [identityOf(each), each])).values()]
    .filter(({ startMs, endMs }) => overlaps(span, startMs, endMs))
    .sort((a, b) => Number(b.endMs === null) - Number(a.endMs === null) || b.startMs - a.startMs);
  const shown = query.get('findings') === 'all' ? findings : findings.slice(0, MOST_SHOWN);
  const error = results.find((result) => result.error !== undefined)?.error;
  const loading = results.some((result) => result.loading);
  return (
    <section class="panel findings" aria-label="Diagnosis" aria-busy={loading}>
      <ul>
        {shown.map((finding) => (
          <Sentence key={identityOf(finding)} finding={finding} />
        ))}
      </ul>
      {shown.length < findings.length && (
        <a href={changedUrl({ findings: 'all' })}>Show all {findings.length} findings</a>
      )}
      {error !== undefined && (
        <p class="toned poor" role="alert">
          <Glyph tone="poor" /> The diagnosis could not be updated. {error}
        </p>
      )}
      {error === undefined && findings.length === 0 && (
        <p class="muted">{loading ? 'Diagnosing…' : quietText(answers)}</p>
      )}
      {!periods.isLive(period) && findings.some(({ endMs }) => endMs === null) && (
        <p class="muted">As it stood at {timeOf(span.untilMs)} UTC, where this view ends.</p>
      )}
      {periods.lengthOf(span) > LONGEST_MS && (
        <p class="muted">Only the last 30 days on view are diagnosed.</p>
      )}
    </section>
  );
}
