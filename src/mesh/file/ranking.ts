import {
  DEFAULT_WORST,
  givenThresholds,
  rankingOptions,
  thresholdsOf,
  type RankingSettings,
} from '../../analysis/rank/settings.js';
import type { Mistakes } from './mistakes.js';
import { Section } from './section.js';
import type { Item } from './tree.js';

export function readRanking(
  item: Item | undefined,
  mistakes: Mistakes,
): { ranking?: RankingSettings } {
  if (!item) return {};
  const keys = new Section(item, rankingOptions, mistakes);
  const given = givenThresholds({
    fair: keys.value('fair'),
    poor: keys.value('poor'),
    bad: keys.value('bad'),
    loss: keys.value('loss'),
  });
  const worst = keys.value('worst') ?? DEFAULT_WORST;
  const thresholds = mistakes.attempt(item, () => thresholdsOf(given));
  return thresholds ? { ranking: { thresholds, worst } } : {};
}
