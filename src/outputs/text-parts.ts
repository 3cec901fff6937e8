import type { Distribution, Endpoint, ResultRecord } from '../record/record.js';
import { formatDuration } from '../units/duration.js';
import { printableLine } from './printable.js';

export const SPREAD_FIELDS = ['min', 'median', 'p95', 'p99', 'max'] as const;

const BAR_WIDTH = 32;
const HISTOGRAM_ROWS = 8;

/** A row without text is left out. */
export type Row = readonly [label: string, text: string | undefined];

/** Indented rows whose texts start in one column, their further lines too. */
export function alignedRows(rows: readonly Row[]): string {
  const shown = rows.flatMap(([label, text]) => (text ? [{ label, text }] : []));
  const width = Math.max(0, ...shown.map(({ label }) => label.length));
  const margin = `\n${' '.repeat(width + 4)}`;
  return shown
    .map(({ label, text }) => `  ${label.padEnd(width)}  ${text.replaceAll('\n', margin)}`)
    .join('\n');
}

function endpointText({ name, address }: Endpoint): string {
  return printableLine(address === null || address === name ? name : `${name} (${address})`);
}

/** Where the test traffic went. */
export function pathLine({ source, destination }: ResultRecord): string {
  return `${endpointText(source)} → ${endpointText(destination)}`;
}

export function distributionLine(
  distribution: Distribution,
  show: (value: number) => string = formatDuration,
): string {
  return SPREAD_FIELDS.map((field) => `${field} ${show(distribution[field])}`).join('  ');
}

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `1 packet`, `2 packets`. */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Never rounds some to 0%, nor nearly all to 100%. */
export function formatPercent(part: number, whole: number): string {
  if (part === 0) return '0%';
  const percent = (100 * part) / whole;
  if (percent < 0.0001) return '<0.0001%';
  const rounded = Number(percent.toPrecision(3));
  return rounded === 100 && part < whole ? '>99.9%' : `${rounded}%`;
}

/** Labelled bars. Any count above zero shows. */
export function bars(rows: readonly (readonly [label: string, count: number])[]): string {
  const labelWidth = Math.max(...rows.map(([label]) => label.length));
  const most = Math.max(1, ...rows.map(([, count]) => count));
  return rows
    .map(([label, count]) => {
      const bar = '█'.repeat(Math.ceil((BAR_WIDTH * count) / most));
      return `${label.padStart(labelWidth)} │${bar} ${formatCount(count)}`;
    })
    .join('\n');
}

/**
 * A few bars, each labelled with where it starts past the first. Absolute labels would all read
 * the same on a long and steady path.
 */
export function histogramBars({
  fromNs,
  widthNs,
  counts,
  above,
}: NonNullable<ResultRecord['delayHistogram']>): string {
  const used = above > 0 ? counts.length : counts.findLastIndex((count) => count > 0) + 1;
  const binsPerRow = Math.ceil(used / HISTOGRAM_ROWS);
  const rows: [string, number][] = [];
  for (let bin = 0; bin < used; bin += binsPerRow) {
    const count = counts.slice(bin, bin + binsPerRow).reduce((sum, each) => sum + each, 0);
    rows.push([`+${formatDuration(bin * widthNs)}`, count]);
  }
  if (above > 0) rows.push([`≥ +${formatDuration(used * widthNs)}`, above]);
  return `packets by delay above ${formatDuration(fromNs)}\n${bars(rows)}`;
}
