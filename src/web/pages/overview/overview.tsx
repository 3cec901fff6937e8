import './overview.css';
import './matrix.css';
import './weathermap.css';
import { useMemo } from 'preact/hooks';
import { QUALITIES } from '../../../analysis/rank/quality.js';
import type { OverviewAnswer } from '../../api/types.js';
import { ELSEWHERE, SEVERITY_TONES, Severity, Subject, Wording } from '../alarms/notice.js';
import { count, span } from '../parts/format.js';
import { Empty, Panel, PathLink, useTitle } from '../parts/layout.js';
import { Badge, Tiles } from '../parts/state.js';
import { Loaded, useApi } from '../shell/data.js';
import { Matrix } from './matrix.js';
import { headlineOf, pathsOf, sentenceOf, toneOf } from './paths.js';
import { Weathermap } from './weathermap.js';

function OpenAlarms({ alarms, alarmCount, ruleCount, alarmsElsewhere, nowMs }: OverviewAnswer) {
  const none = alarmsElsewhere ? ELSEWHERE : 'No open alarms';
  return (
    <Panel title="Open alarms" about={count(alarmCount)} controls={<a href="/alarms">All</a>}>
      {alarms.length === 0 && (
        <Empty title={ruleCount === 0 ? 'The mesh file has no alarm rules' : none} />
      )}
      {alarms.length > 0 && (
        <ul class="scroll digest">
          {alarms.map((notice) => (
            <li key={notice.id} class={`alarm ${SEVERITY_TONES[notice.severity]}`}>
              <div class="line">
                <Severity notice={notice} />
                <Subject notice={notice} />
                <span class="muted end">{span(nowMs - Date.parse(notice.since))}</span>
              </div>
              <Wording notice={notice} />
            </li>
          ))}
        </ul>
      )}
    </Panel>
  );
}

function WorstPaths({ worst, counts, paths }: OverviewAnswer) {
  const measured = paths.length - counts.unknown;
  return (
    <Panel title="Worst paths" about="now" controls={<a href="/ranking">Ranking</a>}>
      {worst.length === 0 && (
        <Empty title={measured > 0 ? 'Every path with data is excellent' : 'No path has data'} />
      )}
      {worst.length > 0 && (
        <ol class="scroll digest">
          {worst.map((path, index) => (
            <li key={index} class="line" title={sentenceOf(path)}>
              <Badge tone={toneOf(path)}>{path.state}</Badge>
              <PathLink path={path} />
              <b class="end">{headlineOf(path)}</b>
            </li>
          ))}
        </ol>
      )}
    </Panel>
  );
}

function Wall({ answer }: { answer: OverviewAnswer }) {
  const paths = useMemo(() => pathsOf(answer), [answer]);
  if (paths.length === 0) {
    return (
      <>
        <Empty title="No paths yet">
          A path appears with the first record of a <code>delay</code> or <code>rtt</code> task.
        </Empty>
        {answer.alarmCount > 0 && <OpenAlarms {...answer} />}
      </>
    );
  }
  const tallies = ([...QUALITIES, 'unknown', 'planned'] as const)
    .map((tone) => ({
      tone,
      label: tone === 'planned' ? 'maintenance' : tone,
      amount: paths.filter((path) => toneOf(path) === tone).length,
    }))
    .filter(({ tone, amount }) => tone !== 'planned' || amount > 0);
  return (
    <div class="wall">
      <Tiles tallies={tallies} />
      <Matrix hosts={answer.hosts} paths={paths} />
      <Weathermap hosts={answer.hosts} paths={paths} />
      <OpenAlarms {...answer} />
      <WorstPaths {...answer} />
    </div>
  );
}

export function Overview() {
  const overview = useApi<OverviewAnswer>('/overview');
  useTitle('Overview');
  return (
    <>
      <h1 class="unseen">Overview</h1>
      <Loaded from={overview}>{(answer) => <Wall answer={answer} />}</Loaded>
    </>
  );
}
