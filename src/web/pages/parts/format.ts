import { formatDuration } from '../../../units/duration.js';
import { formatRate } from '../../../units/rate.js';

type Figure = number | null | undefined;

/** What stands for a figure that is not known. */
export const NO_FIGURE = '–';

const orNone = (format: (value: number) => string) => (value: Figure) =>
  value === null || value === undefined ? NO_FIGURE : format(value);

export const duration = orNone(formatDuration);
export const rate = orNone(formatRate);
export const count = orNone((value) => value.toLocaleString('en'));

/** A share of 1, to three digits. It is 0% or 100% only when it is exactly that. */
export const percent = orNone((share) => {
  const rounded = Number((share * 100).toPrecision(3));
  if (share > 0 && rounded < 0.001) return '<0.001%';
  return rounded === 100 && share < 1 ? '>99.9%' : `${rounded}%`;
});

export function plural(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

/** A length of time as people say it, from milliseconds: `40 s`, `12 min`, `3 h 5 min`. */
export const span = orNone((ms) => {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  const rest = (amount: number, unit: string) => (amount > 0 ? ` ${amount} ${unit}` : '');
  if (seconds === 0 && ms > 0) return '<1 s';
  if (seconds < 120) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min`;
  if (hours < 48) return `${hours} h${rest(minutes % 60, 'min')}`;
  return `${Math.floor(hours / 24)} d${rest(hours % 24, 'h')}`;
});

// Every time on the pages is UTC, as the archive's days are.
export const dayOf = (time: number | string) => new Date(time).toISOString().slice(0, 10);
export const clockOf = (time: number | string) => new Date(time).toISOString().slice(11, 19);
export const timeOf = (time: number | string) => `${dayOf(time)} ${clockOf(time)}`;

/** For SVG, where text cannot be cut off by a style. Names often differ only at their ends. */
export function shortened(name: string, most: number): string {
  const letters = Array.from(name);
  if (letters.length <= most) return name;
  const tail = Math.floor(most / 3);
  return [...letters.slice(0, most - tail - 1), '…', ...letters.slice(-tail)].join('');
}
