import type { Command } from '../command.js';
import { flagOf } from '../program.js';

/** What a shell can offer for a word. An empty list is for one that only the user knows. */
export type Offer = 'files' | 'folders' | 'hosts' | 'programs' | readonly string[];

export interface Value {
  name: string;
  offer: Offer;
}

export interface FlagOutline {
  /** With their dashes. */
  names: string[];
  help: string;
  repeatable: boolean;
  /** Absent for a switch. */
  value?: Value;
}

/** A command as completion sees it. */
export interface Outline {
  name: string;
  summary: string;
  flags: FlagOutline[];
  positionals: Value[];
  /** For each word after those. */
  rest?: Value;
}

const OFFERS = new Map<string, Offer>([
  ['FILE', 'files'],
  ['MESH', 'files'],
  ['DIR', 'folders'],
  ['HOST', 'hosts'],
  ['HOST:PORT', 'hosts'],
  ['COMMAND', 'programs'],
]);

const ANY_FILE: Value = { name: 'ARGUMENT', offer: 'files' };
const HELP: FlagOutline = { names: ['-h', '--help'], help: 'print the help', repeatable: false };

/** Those that may stand before a command. */
export const programFlags: readonly FlagOutline[] = [
  HELP,
  { names: ['-V', '--version'], help: 'print the version', repeatable: false },
];

/** The name that help shows tells the kind. In `RATE|max`, the lower case stands for itself. */
function valueOf(name: string, choices?: readonly string[]): Value {
  const parts = name.split('|');
  const known = parts.map((part) => OFFERS.get(part)).find(Boolean);
  return { name, offer: choices ?? known ?? parts.filter((part) => /^[a-z]+$/.test(part)) };
}

function outlineOf({ name, summary, options, arguments: words = [], raw }: Command): Outline {
  const flags = Object.entries(options).map(([key, option]): FlagOutline => {
    const { short, long } = flagOf(key, option);
    const { placeholder, choices, repeatable = false } = option.kind;
    return {
      names: [short, long].filter((each) => each !== undefined),
      help: option.help,
      repeatable,
      ...(placeholder !== null && { value: valueOf(placeholder, choices) }),
    };
  });
  const outline: Outline = { name, summary, flags: [...flags, HELP], positionals: [] };
  if (raw) outline.rest = ANY_FILE;
  for (const word of words) {
    const value = valueOf(word.name, word.choices);
    const isProgram = value.offer === 'programs';
    if (!word.variadic || isProgram) outline.positionals.push(value);
    if (word.variadic) outline.rest = isProgram ? ANY_FILE : value;
  }
  return outline;
}

export function outlinesOf(commands: readonly Command[]): Outline[] {
  const help: Outline = {
    name: 'help',
    summary: "print a command's help",
    flags: [],
    positionals: [
      valueOf(
        'COMMAND',
        commands.map(({ name }) => name),
      ),
    ],
  };
  return [...commands.map(outlineOf), help];
}

/** The flags that take the next word, which is therefore no positional. */
export function valueFlagsOf({ flags }: Outline): string[] {
  return flags.flatMap(({ names, value }) => (value ? names : []));
}

/** One word, for bash and zsh. */
export function quoted(text: string): string {
  return /^[\w.-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}

/** One word of a list that zsh or fish reads a second time. */
export function backslashed(text: string): string {
  return text.replace(/[^\w./-]/gu, String.raw`\$&`);
}
