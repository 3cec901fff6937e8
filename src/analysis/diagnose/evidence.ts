import type { Archive } from '../../archive/archive.js';
import type { ResultRecord } from '../../record/record.js';
import { median } from '../change/statistics.js';
import { endOf } from './periods.js';
import { changeIn, isChange, sizeOf, type Evidence, type Trouble } from './troubles.js';

const SAMPLE = 5;

/** The first few records of a time. The bound on the time keeps the archive from reading a page. */
async function sample(archive: Archive, trouble: Trouble, fromMs: number, toMs: number) {
  const points = trouble.points.filter(({ startMs }) => startMs >= fromMs && startMs < toMs);
  let count = 0;
  const last = points.find(({ measured, failed }) => (count += measured + failed) >= SAMPLE);
  const untilMs = Math.min(toMs, (last?.endMs ?? toMs) + 1);
  const records: ResultRecord[] = [];
  const span = { since: new Date(fromMs), until: new Date(untilMs) };
  for await (const record of archive.records({ ...trouble.series, ...span })) {
    if (records.push(record) === SAMPLE) break;
  }
  return records;
}

const hopsOf = (records: readonly ResultRecord[]): number =>
  median(records.flatMap(({ hopCount }) => (hopCount?.changes === 0 ? hopCount.min : [])));

/** What a few of a trouble's records say that its points do not. Nothing once they are pruned. */
export async function evidenceOf(
  archive: Archive,
  trouble: Trouble,
  untilMs: number,
): Promise<Evidence> {
  const { startMs, precisionMs, symptoms, points } = trouble;
  const endMs = endOf(trouble, untilMs);
  if (!symptoms.every(isChange)) {
    const failedMs = points.find((p) => p.failed > 0 && p.endMs >= startMs)?.startMs ?? endMs;
    const records = await sample(archive, trouble, failedMs, endMs);
    const error = records.find(({ status }) => status === 'failed')?.error;
    return error ? { error: error.message, stalled: error.code === 'skipped' } : {};
  }
  // The first point may straddle the start.
  const fromMs = endMs - startMs > 2 * precisionMs ? startMs + precisionMs : startMs;
  const during = await sample(archive, trouble, fromMs, endMs);
  const most = (holds: (record: ResultRecord) => boolean) =>
    2 * during.filter(holds).length > during.length;
  const evidence: Evidence = {};

  const rate = changeIn(trouble, 'throughput');
  for (const end of ['sender', 'receiver'] as const) {
    if (rate && sizeOf(rate) < 0 && most((each) => each.limitedBy === end))
      evidence.limitedBy = end;
  }
  const rise = changeIn(trouble, 'delay', 'queueing');
  const lateNs = median(during.flatMap(({ sendErrorNs }) => sendErrorNs?.p95 ?? []));
  if (rise && sizeOf(rise) > 0 && lateNs >= sizeOf(rise) / 2) {
    evidence.lateNs = lateNs;
    evidence.userStamps = most(({ timestamps }) => timestamps?.send === 'user');
  }
  if (changeIn(trouble, 'delay') && !Number.isNaN(hopsOf(during))) {
    const earlierMs = points.filter((point) => point.endMs <= startMs).at(-2)?.startMs ?? startMs;
    const before = hopsOf(await sample(archive, trouble, earlierMs, earlierMs + precisionMs));
    if (Math.abs(before - hopsOf(during)) > 0) evidence.hopCounts = [before, hopsOf(during)];
  }
  return evidence;
}
