import { quote, usageError } from '../errors.js';
import { integer, portRange, type PortRange } from '../options/kinds.js';
import type { Mode } from '../protocols/owamp/modes.js';
import { nsToWait } from '../schedule/fixed-point.js';
import type { Slot } from '../schedule/slots.js';
import { parseTarget, type Target } from '../units/address.js';
import { parseDscp } from '../units/dscp.js';
import { days, seconds, type Duration } from '../units/time.js';

const DECIMAL = /^\s*\+?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
const MOST_SLOTS = 1024;

/** In owping's order of preference, whatever the order of the letters. */
const MODES: readonly [letter: string, mode: Mode][] = [
  ['E', 'encrypted'],
  ['A', 'authenticated'],
  ['M', 'mixed'],
  ['O', 'open'],
];

export function parseSeconds(text: string, most: Duration): Duration {
  const value = DECIMAL.test(text) ? seconds(Number(text)) : undefined;
  if (value !== undefined && value <= most) return value;
  throw usageError(`${quote(text)} is not a number of seconds from 0 to ${most / 1e9}.`);
}

export function parseWhole(text: string, min: number, max: number): number {
  return integer({ min, max }).parse(text);
}

/** `0.1e,0f`: waits in seconds, each exponential (`e`, or no letter) or fixed (`f`). */
export function parseSlots(text: string): Slot[] {
  const parts = text.split(',');
  if (parts.length > MOST_SLOTS) throw usageError(`A schedule has at most ${MOST_SLOTS} slots.`);
  return parts.map((part) => ({
    kind: /f$/i.test(part) ? 'fixed' : 'exponential',
    wait: nsToWait(parseSeconds(part.replace(/(?<=.)[ef]$/i, ''), days(1))),
  }));
}

/** owping has two more names for 0, and reads a number with a leading zero as octal. */
export function parseCodePoint(text: string): number {
  const typed = text.trim();
  if (/^(?:none|df)$/i.test(typed)) return 0;
  if (!/^0\d+$/.test(typed)) return parseDscp(typed);
  if (/[89]/.test(typed)) throw usageError(`${quote(text)} starts with 0, but is not octal.`);
  return parseDscp(String(parseInt(typed, 8)));
}

export function parsePorts(text: string): PortRange {
  return portRange().parse(text);
}

/** The letters of the modes that a protocol has. */
export const modeLetters = (twoWay: boolean): string => (twoWay ? 'AEMO' : 'AEO');

export function parseModes(text: string, twoWay: boolean): Mode[] {
  const letters = text.toUpperCase();
  const known = modeLetters(twoWay);
  if (!new RegExp(`^[${known}]+$`).test(letters)) {
    throw usageError(`${quote(text)} is not a list of modes. Use the letters ${known}.`);
  }
  return MODES.filter(([letter]) => letters.includes(letter)).map(([, mode]) => mode);
}

/** Brackets may hold a name too: pScheduler writes every host as `[host]:port`. */
export function parseNode(text: string): Target {
  return parseTarget(text.replace(/^\[([^\]:]+)\]/, '$1'));
}
