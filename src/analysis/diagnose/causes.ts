import type { Point } from '../../archive/point.js';
import { formatDuration } from '../../units/duration.js';
import type { Change } from '../change/changes.js';
import { median } from '../change/statistics.js';
import { mirrors, ownClockSign } from './clocks.js';
import type { Period } from './finding.js';
import { coincide, pointsIn, sharedPart, spanOf, workedDuring } from './periods.js';
import type { Scene } from './scene.js';
import type { Rerouting } from './topology.js';
import { changeIn, isChange, keyOf, sizeOf } from './troubles.js';
import type { Judged, Trouble, Verdict } from './troubles.js';

/** A full queue varies little, but by this much more than an empty one. */
const UNREST = { factor: 4, leastNs: 100_000 };

const CONGESTION: Verdict = { cause: 'congestion', because: 'congestion' };
const LOSS: Verdict = { cause: 'loss', because: 'loss without queueing' };
const unknown = (why: string): Verdict => ({
  cause: 'unknown',
  because: `the cause cannot be told, as ${why}`,
});

function isRestless(points: readonly Point[], period: Period): boolean {
  const level = (some: readonly Point[]) => median(some.flatMap((p) => p.queueingP95Ns ?? []));
  const before = level(points.filter(({ endMs }) => endMs <= period.startMs));
  const during = level(pointsIn(points, period));
  return during > Math.max(UNREST.factor * before, before + UNREST.leastNs);
}

function hostVerdict(trouble: Trouble): Verdict | undefined {
  const { series, evidence = {} } = trouble;
  const blame = (host: string, why: string): Verdict => ({
    cause: 'host',
    host,
    because: `the measuring host ${host} ${why}`,
  });
  if (changeIn(trouble, 'dropped')) {
    return blame(series.destination, 'did not keep up, and the network is not at fault');
  }
  if (evidence.stalled) return blame(series.source, 'stalled and skipped its packets');
  if (evidence.limitedBy) {
    const host = evidence.limitedBy === 'sender' ? series.source : series.destination;
    return blame(host, `set the pace as the ${evidence.limitedBy}`);
  }
  if (evidence.lateNs === undefined || !evidence.userStamps) return undefined;
  const late = formatDuration(evidence.lateNs);
  return blame(series.source, `sent ${late} late and has no kernel stamps to make up for it`);
}

function reroutingOf(trouble: Trouble, { topology }: Scene): Rerouting | undefined {
  if (!trouble.began) return undefined;
  const near = topology.reroutingsAt(trouble.series, trouble);
  const shift = changeIn(trouble, 'delay');
  // What looks like load balancing is a route that flaps, if the delay comes and goes with it.
  const flaps = (change: Rerouting) =>
    shift?.endMs != null &&
    change.undoneMs !== null &&
    !isRestless(trouble.points, shift) &&
    topology.follows({ ...change, atMs: change.undoneMs }, shift, shift.endMs);
  return near.find(({ balanced }) => !balanced) ?? near.find(flaps);
}

function shiftVerdict(trouble: Trouble, shift: Change, scene: Scene): Verdict {
  const { series, points, symptoms } = trouble;
  const rose = sizeOf(shift) > 0;
  const traced = scene.topology.tracedDuring(series, shift);
  const comesWith = (figure: string) =>
    symptoms.some(
      (each) => each.figure === figure && sharedPart(each, shift, scene.untilMs) >= 0.3,
    );
  // Steady delay with loss is a full queue, unless it is a worse route that no trace saw.
  const queues =
    comesWith('queueing') || isRestless(points, shift) || (traced && comesWith('loss'));
  if (rose && queues) return CONGESTION;
  if (shift.figure === 'drift') {
    const queue = rose ? 'fills' : 'drains';
    return unknown(`a queue that slowly ${queue} and a drifting clock look alike here`);
  }
  const queue = rose ? 'a standing queue' : 'the end of a standing queue';
  const clockOpen = series.test === 'delay' && !mirrors(trouble, scene).measured;
  const others = clockOpen ? `${queue} or a clock` : queue;
  if (!traced) {
    return unknown(`no trace ran then to tell a new route from ${others}`);
  }
  return unknown(`the traces show no new route, which leaves a change below IP or ${others}`);
}

function throughputVerdict(trouble: Trouble, scene: Scene): Verdict {
  const change = changeIn(trouble, 'throughput');
  const beside = (scene.troubles.get(keyOf(trouble.series)) ?? [])
    .filter((other) => !changeIn(other, 'throughput') && coincide(other, trouble, scene.untilMs))
    .map((other) => judge(other, scene).cause);
  if (change && sizeOf(change) < 0) {
    if (beside.includes('congestion')) return CONGESTION;
    if (beside.includes('loss')) return LOSS;
  }
  return unknown('no queue, loss or new route was seen with it');
}

/** The cause as far as a path and its way back show it. Other paths have their say later. */
export function judge(trouble: Trouble, scene: Scene): Judged {
  const as = (verdict: Verdict): Judged => ({ ...trouble, ...verdict });
  const [lead] = trouble.symptoms;
  if (lead && !isChange(lead)) {
    const others = (scene.probes.get(keyOf(trouble.series)) ?? []).filter(({ points }) => {
      return points !== trouble.points && workedDuring(points, trouble);
    });
    const why =
      others.length > 0
        ? 'other tests still cross the path, which leaves this task or its server'
        : 'either host or the path between them may be down';
    return as(hostVerdict(trouble) ?? unknown(why));
  }
  const shift = changeIn(trouble, 'delay', 'drift');
  const clock = (because: string): Judged => ({
    ...as({ cause: 'clock', because }),
    // The record that straddles a step seems to queue.
    ...(shift && { ...spanOf([shift]), symptoms: [shift] }),
  });
  if (mirrors(trouble, scene).opposite) return clock('the way back moved as much the other way');
  const host = hostVerdict(trouble);
  if (host) return as(host);

  const route = reroutingOf(trouble, scene);
  if (route) {
    const lasting = shift ?? changeIn(trouble, 'throughput');
    const endMs = lasting ? lasting.endMs : route.undoes ? trouble.endMs : route.undoneMs;
    return { ...as({ cause: 'route', because: 'a new route' }), route, endMs };
  }
  if (trouble.evidence?.hopCounts) {
    const because = `a new route, of ${trouble.evidence.hopCounts.toReversed().join(' routers instead of ')}`;
    return as({ cause: 'route', because });
  }
  const sign = ownClockSign(trouble);
  if (sign) return clock(sign);
  if (shift) return as(shiftVerdict(trouble, shift, scene));
  if (changeIn(trouble, 'throughput')) return as(throughputVerdict(trouble, scene));
  const queues = changeIn(trouble, 'queueing') ?? isRestless(trouble.points, trouble);
  return as(queues ? CONGESTION : LOSS);
}
