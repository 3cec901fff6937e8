import { hostname } from 'node:os';
import type { Heading, ResultRecord } from '../record/record.js';
import { wallNow } from '../units/time.js';
import { printableLine } from '../outputs/printable.js';

/** The heading of a test of this host alone, which is both of its ends. */
export function localHeading(test: string, parameters: Heading['parameters']): Heading {
  const here = { name: hostname(), address: null };
  const now = wallNow();
  return { test, source: here, destination: { ...here }, start: now, end: now, parameters };
}

export function localTitle({ source, start, status }: ResultRecord, suffix = ''): string {
  const state = status === 'ok' ? '' : `  (${status})`;
  return `${printableLine(source.name + suffix)}  ${start.slice(0, 19).replace('T', ' ')} UTC${state}`;
}
