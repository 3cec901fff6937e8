import { groupBy } from '../change/statistics.js';
import type { Finding, Period, SickPath } from './finding.js';
import { endOf, spanOf } from './periods.js';
import { sentenceOf } from './sentence.js';
import { isChange, keyOf, sizeOf } from './troubles.js';

/** A finding that is not yet put into words. */
export interface Draft {
  facts: Omit<Finding, 'sentence' | 'earlier' | 'repeated'>;
  because: string;
}

/** A mild fault must not stand for a grave one. */
const MOST_FACTOR = 3;

function alike(a: SickPath, b: SickPath): boolean {
  const ratios = a.symptoms.flatMap((own) => {
    const other = b.symptoms.find(({ figure }) => figure === own.figure);
    if (!other) return [];
    return isChange(own) && isChange(other) ? sizeOf(own) / sizeOf(other) : 1;
  });
  return ratios.length > 0 && ratios.every((r) => r >= 1 / MOST_FACTOR && r <= MOST_FACTOR);
}

function faultOf({ facts, because }: Draft, path: SickPath): string {
  const { test, task, route } = path;
  const cause = facts.cause === 'congestion' || facts.cause === 'loss' ? facts.cause : because;
  return JSON.stringify([keyOf(path), test, task, cause, route?.after, facts.maintenance]);
}

/** The witnesses differ from one time to the next, and with them how closely a fault is placed. */
function mayShareLink(...both: [Draft, Draft]): boolean {
  const [a, b] = both.map(({ facts }) =>
    facts.location?.suspects.flatMap(({ links }) => links.map(({ to }) => to)),
  );
  return !a || !b || a.some((link) => b.includes(link));
}

/** Each finding learns when its first path had the same fault before. */
export function withRecurrences(drafts: readonly Draft[]): Finding[] {
  const episodes = drafts.flatMap((draft) =>
    draft.facts.paths
      .filter(({ symptoms }) => symptoms.length > 0)
      .map((path) => ({ draft, path, period: spanOf(path.symptoms) })),
  );
  episodes.sort((a, b) => a.period.startMs - b.period.startMs);
  const faults = groupBy(episodes, ({ draft, path }) => faultOf(draft, path));
  const repeated = new Set<Draft>();
  const earlierOf = (draft: Draft): Period[] => {
    const { paths, startMs } = draft.facts;
    const [first] = paths;
    if (!first) return [];
    const own = new Set(paths.map(keyOf));
    const before = (faults.get(faultOf(draft, first)) ?? []).filter(
      ({ draft: other, path, period }) =>
        endOf(period) <= startMs &&
        other !== draft &&
        alike(path, first) &&
        mayShareLink(other, draft),
    );
    for (const { draft: other } of before) {
      const covered = other.facts.paths.every((path) => own.has(keyOf(path)));
      if (covered && other.facts.endMs !== null) repeated.add(other);
    }
    return before.map(({ period }) => period);
  };
  const histories = drafts.map(earlierOf);
  return drafts.map((draft, at) => {
    const facts = { ...draft.facts, earlier: histories[at] ?? [], repeated: repeated.has(draft) };
    return { sentence: sentenceOf(facts, draft.because), ...facts };
  });
}
