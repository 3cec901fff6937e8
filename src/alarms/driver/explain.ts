import type { Finding } from '../../analysis/diagnose/finding.js';
import type { Archive } from '../../archive/archive.js';
import { messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import type { Mesh } from '../../mesh/mesh.js';
import { within } from '../../units/sleep.js';
import { milliseconds } from '../../units/time.js';
import type { Notice } from '../notice.js';

/** For all the notices of one step. A notice without a diagnosis is better than a late one. */
const PATIENCE_MS = 4000;
const LEAST_BASELINE_MS = 30_000;
/** Throughput tests are hours apart. */
const THROUGHPUT_BASELINE_MS = 7 * 86_400_000;

/** By a rule's figure, the symptoms that can account for it. */
const SYMPTOMS: [RegExp, string[]][] = [
  [/^loss$|lost/, ['loss', 'dropped']],
  [/^failures$/, ['failing']],
  [/queueing|ipdv|jitter/i, ['queueing']],
  [/delay|rtt|roundTrip/, ['delay', 'drift', 'queueing']],
  [/throughput/, ['throughput']],
];

/** A path can have several findings, and only one about this fault may be quoted. */
function fitOf(finding: Finding, notice: Notice): number {
  if (finding.endMs !== null && finding.endMs <= Date.parse(notice.since)) return 0;
  if (notice.kind === 'host')
    return Number(finding.host === notice.host && finding.cause === 'host');
  const own = finding.paths.filter(({ source, destination }) =>
    notice.paths.some((path) => path.source === source && path.destination === destination),
  );
  if (notice.kind === 'route') return Number(own.some(({ route }) => route !== null));
  const symptoms = own.flatMap((path) => path.symptoms.map(({ figure }): string => figure));
  const wanted = SYMPTOMS.find(([pattern]) => pattern.test(notice.figure ?? ''))?.[1] ?? [];
  const hits = symptoms.filter((figure) => wanted.includes(figure)).length;
  return hits && hits + Number(finding.endMs === null) / 2;
}

async function sentenceOn(notice: Notice, archive: Archive, mesh: Mesh) {
  const [worst] = notice.paths;
  if (!worst && notice.host === undefined) return undefined;
  const { diagnose } = await import('../../analysis/diagnose/diagnose.js');
  const [sinceMs, atMs] = [Date.parse(notice.since), Date.parse(notice.at)];
  const leastMs = notice.unit === 'bps' ? THROUGHPUT_BASELINE_MS : LEAST_BASELINE_MS;
  const { findings } = await diagnose(archive, {
    filter: { source: worst?.source, destination: worst?.destination ?? notice.host },
    since: new Date(sinceMs - Math.max(leastMs, 3 * (atMs - sinceMs))),
    until: new Date(atMs),
    mesh,
  });
  const fitting = findings.filter((finding) => fitOf(finding, notice) > 0);
  return fitting.sort((a, b) => fitOf(b, notice) - fitOf(a, notice))[0]?.sentence;
}

/** Adds a diagnosis to the notices for which there is one in time. It never rejects. */
export async function explain(
  notices: readonly Notice[],
  { archive, log }: { archive: Archive; log: Logger },
  mesh: Mesh,
): Promise<void> {
  const endMs = performance.now() + PATIENCE_MS;
  const late = (): Error => new Error('It took too long.');
  for (const notice of notices) {
    const leftMs = endMs - performance.now();
    if (leftMs <= 0) return;
    try {
      const work = sentenceOn(notice, archive, mesh);
      const sentence = await within(work, milliseconds(leftMs), undefined, late);
      if (sentence !== undefined) notice.diagnosis = sentence;
    } catch (error) {
      log.warn({ alarm: notice.alarm }, `An alarm goes without a diagnosis. ${messageOf(error)}`);
    }
  }
}
