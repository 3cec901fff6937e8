import type { Series } from '../../archive/archive.js';
import { counted } from '../../outputs/text-parts.js';
import type { Finding, Location, SickPath, Symptom } from './finding.js';
import { isChange, keyOf, reverseKeyOf, sizeOf } from './troubles.js';
import { figureText, listText, suspectsText, timeText } from './words.js';

type Facts = Omit<Finding, 'sentence'>;

const NAMES = {
  delay: 'the least delay',
  drift: 'the least delay',
  queueing: 'queueing delay',
  loss: 'loss',
  dropped: 'loss in the receiving host',
  throughput: 'throughput',
} as const;

function pathText({ source, destination, test }: Series): string {
  const way = `from ${source} to ${destination}`;
  return test === 'rtt' ? `on the round trip ${way}` : way;
}

/** The other paths, as a remark after the first one's figures. */
function companyText({ paths, direction, cause }: Facts, first: Series): string {
  const others = new Set(paths.map(keyOf));
  others.delete(keyOf(first));
  if (others.size === 0) return direction === 'one-way' ? ' (not the other way)' : '';
  if (others.size === 1 && others.has(reverseKeyOf(first))) {
    return cause === 'clock' ? ' (and the opposite on the way back)' : ' (and on the way back too)';
  }
  const { source, destination } = first;
  const touches = (host: string) => (path: Series) =>
    path.source === host || path.destination === host;
  const shared: [string, (path: Series) => boolean][] = [
    [` to ${destination}`, (path) => path.destination === destination],
    [` from ${source}`, (path) => path.source === source],
    [` to or from ${destination}`, touches(destination)],
    [` to or from ${source}`, touches(source)],
  ];
  const [where = ''] = shared.find(([, holds]) => paths.every(holds)) ?? [];
  const back = direction === 'one-way' ? ', not the other way' : '';
  return ` (with ${counted(others.size, 'other path')}${where}${back})`;
}

function symptomText(symptom: Symptom, where: string): string {
  if (!isChange(symptom)) {
    return symptom.figure === 'failing' ? `tests${where} failed` : `records${where} stopped`;
  }
  const { figure, before, after, unit, began } = symptom;
  const subject = `${NAMES[figure]}${where}`;
  const creeps = figure === 'drift';
  if (before === null || !(began || creeps))
    return `${subject} stood at ${figureText(after, unit)}`;
  const verb = creeps ? 'crept' : sizeOf(symptom) > 0 ? 'rose' : 'fell';
  const from = where || before > 0 ? ` from ${figureText(before, unit)}` : '';
  return `${subject} ${verb}${from} to ${figureText(after, unit)}`;
}

function whatText(first: SickPath): string {
  const where = ` ${pathText(first)}`;
  const [lead, ...others] = first.symptoms;
  if (!lead) return `the hops${where} changed`;
  const more = others.filter(
    (symptom, at) => isChange(lead) && others.findIndex((o) => o.figure === symptom.figure) === at,
  );
  return listText([symptomText(lead, where), ...more.map((each) => symptomText(each, ''))], 'and');
}

function routeText({ before, after, added, removed }: NonNullable<SickPath['route']>): string {
  const through = added.length > 0 ? ` through ${listText(added, 'and')}` : '';
  const without = removed.length > 0 ? ` ${through ? 'instead of' : 'without'} ` : '';
  const length =
    before.length === after.length ? '' : ` (${after.length} hops, was ${before.length})`;
  return `${through}${without}${listText(removed, 'and')}${length}`;
}

function locationText({ suspects, ties }: Location, sure: boolean): string {
  const where = `${sure ? ' on' : '; the sick paths have in common'} ${suspectsText(suspects)}`;
  if (ties.length > 0) return `${where}, though other links would explain it as well`;
  const grouped = suspects.some(({ links }) => links.length > 1);
  return grouped ? `${where}, which the data cannot tell apart` : where;
}

function recurrenceText({ earlier, startMs }: Facts): string {
  const [first] = earlier;
  if (!first) return '';
  const time = timeText(first.startMs, first.precisionMs, startMs);
  const often = earlier.length === 1 ? 'once before,' : `${earlier.length} times before, first`;
  return ` (it came and went ${often} at ${time})`;
}

export function sentenceOf(facts: Facts, because: string): string {
  const { startMs, began, endMs, precisionMs, paths, location, cause } = facts;
  const [first] = paths;
  const opening = began ? (precisionMs >= 300_000 ? 'Around' : 'At') : 'Already at';
  const when = `${opening} ${timeText(startMs, precisionMs)}`;
  const what = first ? `${whatText(first)}${companyText(facts, first)}` : 'records were missing';
  const end =
    endMs === null
      ? 'this has not ended'
      : `this ended at ${timeText(endMs, precisionMs, startMs)}`;
  const route = first?.route ? routeText(first.route) : '';
  const sure = cause !== 'unknown';
  // A single path has nothing in common with another.
  const where =
    location && (sure || new Set(paths.map(keyOf)).size > 1) ? locationText(location, sure) : '';
  return `${when} ${what}, and ${end}${recurrenceText(facts)}: ${because}${route}${where}.`;
}
