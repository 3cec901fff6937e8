import type { Archive, Series } from '../../archive/archive.js';
import { usageError } from '../../errors.js';
import { JUDGING_TESTS } from '../../mesh/links.js';
import type { Mesh } from '../../mesh/mesh.js';
import { list, text } from '../../options/kinds.js';
import { resolveOptions } from '../../options/table.js';
import { checkedNow } from '../forecast/forecast.js';
import { RATE_TESTS, readRates } from '../forecast/rates.js';
import { inMaintenance } from '../maintenance.js';
import { byNames } from '../rank/read.js';
import { bestBasis, isTcp } from './basis.js';
import { lossOf, outageOf, roundTripOf, type Scene, type Witness } from './condition.js';
import { estimateOf, NO_ESTIMATE, type Estimate } from './estimate.js';
import { hostNamer } from './names.js';
import { costOptions, MOST_SOURCES } from './settings.js';
import { transferSeconds } from './transfer.js';

export interface CostOptions {
  /** Bytes, or text such as `20GB`. */
  size: number | string;
  destination: string;
  /** By default every host with tests or transfers towards the destination. */
  sources?: readonly string[] | undefined;
  /** Such as `se1.example.org=ams`: a storage host, and the measuring host that stands for it. */
  alias?: string | readonly string[] | undefined;
  /** Older rates are stale. By default a day, or three usual pauses. */
  maxAge?: string | undefined;
  /** How far to look back from each series' newest record; `14d` by default. */
  history?: string | undefined;
  /** Joins its hosts' names and addresses, and tells of maintenance. */
  mesh?: Mesh | undefined;
  /** Later records are not read. */
  nowMs?: number | undefined;
}

/** From the best to the worst. The last two have no time. */
const STATUSES = ['local', 'ok', 'stale', 'down', 'unknown'] as const;

export interface Cost extends Estimate {
  source: string;
  destination: string;
  bytes: number;
  status: (typeof STATUSES)[number];
  roundTripNs: number | null;
  roundTripAgeMs: number | null;
}

interface Question extends Scene {
  bytes: number;
  historyMs: number;
  maxAgeMs: number | undefined;
}

type Answer = Omit<Cost, 'source' | 'destination' | 'bytes'>;

const NO_ANSWER = { ...NO_ESTIMATE, roundTripNs: null, roundTripAgeMs: null };

async function witnessesOf(scene: Scene, all: readonly Series[], forward: boolean) {
  const witnesses: Witness[] = [];
  for (const series of all) {
    const [record] = await scene.archive.latest({ ...series, until: new Date(scene.nowMs) });
    if (record) witnesses.push({ series, record, forward });
  }
  return witnesses;
}

/** Rates count only in the way of the data, as paths and their load differ by direction. */
async function answerOf(question: Question, there: Series[], back: Series[]): Promise<Answer> {
  const { archive, nowMs, bytes, historyMs, maxAgeMs } = question;
  const forward = await witnessesOf(question, there, true);
  const witnesses = [...forward, ...(await witnessesOf(question, back, false))];
  const histories = [];
  for (const { series, record } of forward) {
    if (!RATE_TESTS.includes(series.test)) continue;
    const untilMs = Date.parse(record.start) + 1;
    histories.push(...(await readRates(archive, series, untilMs - historyMs, untilMs)));
  }
  const basis = bestBasis(histories, nowMs, maxAgeMs);
  const roundTrip = roundTripOf(witnesses);
  const roundTripNs = roundTrip?.ns ?? null;
  const path = {
    roundTripNs,
    roundTripAgeMs: roundTrip ? Math.max(0, nowMs - roundTrip.endMs) : null,
  };
  const outage = await outageOf(question, witnesses);
  if (outage) return { status: 'down', ...NO_ANSWER, ...path, notes: [outage] };
  const failures = forward
    .filter(({ record }) => record.status === 'failed' && RATE_TESTS.includes(record.test))
    .map(({ record: { test, error } }) => `the newest ${test} failed (${error?.code ?? 'failed'})`);
  if (!basis) {
    const other = back.some(({ test }) => RATE_TESTS.includes(test)) ? ' in this direction' : '';
    const notes = [`no throughput was measured${other}`, ...new Set(failures)];
    return { status: 'unknown', ...NO_ANSWER, ...path, notes };
  }
  const lossPercent = isTcp(basis) ? null : await lossOf(question, witnesses);
  const estimate = estimateOf(bytes, basis, { roundTripNs, lossPercent });
  const status = estimate.seconds === null ? 'unknown' : basis.stale ? 'stale' : 'ok';
  return { status, ...estimate, ...path, notes: [...estimate.notes, ...new Set(failures)] };
}

/**
 * A source must not win by what is unknown of it. Without a round trip it is given the longest,
 * and with only a capacity, of which any part may be in use, it follows those with a rate.
 */
function bestFirst(costs: readonly Cost[]): Cost[] {
  const longestNs = Math.max(0, ...costs.map((each) => (each.rateBps && each.roundTripNs) ?? 0));
  const timeOf = ({ bytes, rateBps, roundTripNs }: Cost): number =>
    rateBps === null ? 0 : transferSeconds(bytes, rateBps, roundTripNs ?? longestNs);
  return costs.toSorted(
    (a, b) =>
      STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) ||
      Number(a.kind === 'capacity') - Number(b.kind === 'capacity') ||
      timeOf(a) - timeOf(b) ||
      Number(a.roundTripNs === null) - Number(b.roundTripNs === null) ||
      byNames(a, b),
  );
}

function namesOf(destination: string | undefined, sources: readonly string[] | undefined) {
  if (destination === undefined) throw usageError('A cost needs a destination.');
  if ([destination, sources].flat().includes('')) throw usageError("A host's name is empty.");
  return {
    destination: text('NAME').parse(destination),
    sources: sources === undefined ? undefined : list(text('NAME')).parse(sources),
  };
}

/** The time to move `size` from each source to the destination, the best first. */
export async function cost(archive: Archive, options: CostOptions): Promise<Cost[]> {
  const { destination: to, sources: from, mesh, nowMs: givenMs, ...inputs } = { ...options };
  const { size: bytes, alias = [], maxAge, history } = resolveOptions(costOptions, inputs);
  if (bytes === undefined) throw usageError('A cost needs a size, such as 20GB.');
  const { destination, sources } = namesOf(to, from);
  const nowMs = checkedNow(givenMs);
  const maxAgeMs = maxAge === undefined ? undefined : maxAge / 1e6;
  const question = { archive, mesh, nowMs, bytes, historyMs: Math.round(history / 1e6), maxAgeMs };

  const hostOf = hostNamer(mesh, alias);
  const target = hostOf(destination);
  const tests = [...RATE_TESTS, ...JUDGING_TESTS];
  const all = (await archive.paths()).filter(({ test }) => tests.includes(test));
  const inbound = all.filter((series) => hostOf(series.destination) === target);
  const outbound = all.filter((series) => hostOf(series.source) === target);
  const measured = new Map(inbound.map(({ source }) => [hostOf(source), source]));
  measured.delete(target);
  const candidates = new Set(
    sources ?? [...measured].map(([host, source]) => (mesh?.hosts.has(host) ? host : source)),
  );
  if (candidates.size > MOST_SOURCES) {
    throw usageError(`There are ${candidates.size} sources. Name at most ${MOST_SOURCES}.`);
  }

  const costs: Cost[] = [];
  for (const source of candidates) {
    const host = hostOf(source);
    const there = inbound.filter((series) => hostOf(series.source) === host);
    const back = outbound.filter((series) => hostOf(series.destination) === host);
    const answer: Answer =
      host === target && !there.some(({ test }) => RATE_TESTS.includes(test))
        ? { status: 'local', ...NO_ANSWER, seconds: 0, notes: ['it is at the destination'] }
        : await answerOf(question, there, back);
    const planned = inMaintenance(mesh, { source: host, destination: target }, nowMs);
    const notes = [...answer.notes, ...(planned ? ['in maintenance'] : [])];
    costs.push({ source, destination, bytes, ...answer, notes });
  }
  return bestFirst(costs);
}
