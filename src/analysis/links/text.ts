import { pagedTable } from '../../archive/query/table.js';
import type { Availability, LinkAvailability } from './availability.js';
import type { LinkState, SegmentState } from './states.js';

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const;

/** As in `30d 23h 58m`. */
function formatSpan(ms: number): string {
  let seconds = Math.round(ms / 1000);
  const parts = UNITS.flatMap(([unit, length]) => {
    const count = Math.floor(seconds / length);
    seconds %= length;
    return count > 0 ? `${count}${unit}` : [];
  });
  return parts.join(' ') || (ms > 0 ? '<1s' : '0');
}

const minuteOf = (time: string): string => `${time.slice(0, 16)}Z`;

function notesOf({ reason, warnings, maintenance }: LinkState | SegmentState): string[] {
  const windows = maintenance.map(
    (open) => `${open.window} until ${minuteOf(open.end)}${open.reason ? `: ${open.reason}` : ''}`,
  );
  return [...(reason ? [reason] : []), ...warnings, ...windows];
}

function rowsOf(state: LinkState) {
  const { link, ends, segments } = state;
  if (segments.length === 1) return [{ ...state, name: link, notes: notesOf(state) }];
  const unsure = state.warnings.length > 0 && state.oper !== 'Unknown';
  return [
    { ...state, name: link, ends, notes: unsure ? ['warning: a part of it is Unknown'] : [] },
    ...segments.map((segment) => ({
      ...segment,
      name: `  ${segment.name}`,
      ends: segment.ends.map(({ name }) => name),
      notes: notesOf(segment),
    })),
  ];
}

export function statesText(states: readonly LinkState[]): string[] {
  const ends = (row: { name: string; ends: string[] }): string => row.ends.join(' <-> ');
  return pagedTable<ReturnType<typeof rowsOf>[number]>([
    { title: 'link', cell: ({ name }) => name },
    { title: 'ends', cell: (row) => (ends(row) === row.name ? undefined : ends(row)) },
    { title: 'state', cell: ({ oper }) => oper },
    { title: 'admin', cell: ({ admin }) => admin },
    { title: 'note', cell: ({ notes }) => notes.join('; ') },
  ])(states.flatMap(rowsOf));
}

export function availabilityText(report: Availability): string[] {
  const { month, timezone, inProgress, end, links } = report;
  const percent = (value: number | null): string => (value === null ? 'no data' : `${value}%`);
  const times = ['monitored', 'up', 'degraded', 'down', 'uncertain', 'maintenance'] as const;
  const table = pagedTable<LinkAvailability>([
    { title: 'link', cell: ({ link }) => link },
    { title: 'availability', figure: true, cell: (row) => percent(row.availabilityPercent) },
    { title: 'of measured', figure: true, cell: (row) => percent(row.measuredPercent) },
    ...times.map((time) => ({
      title: time,
      figure: true,
      cell: (row: LinkAvailability) => formatSpan(row[`${time}Ms`]),
    })),
    {
      title: 'note',
      cell: ({ estimatedMs }) =>
        estimatedMs > 0 ? `${formatSpan(estimatedMs)} estimated from rollups` : undefined,
    },
  ]);
  const progress = inProgress ? `, in progress, up to ${minuteOf(end)}` : '';
  return [`Availability in ${month} (${timezone})${progress}\n`, ...table(links)];
}
