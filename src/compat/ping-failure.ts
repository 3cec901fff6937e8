import type { Failure } from '../errors.js';
import type { ResultRecord } from '../record/record.js';

/** Fewer packets count than were asked for, and the session is sound. */
const SHORTFALLS = ['interrupted', 'skipped', 'send-failed', 'stopped-early', 'mistimed'];

/** Failures that come after the control connection is up. */
const REFUSALS = [
  'refused',
  'limit',
  'busy',
  'unsupported',
  'peer-error',
  'clock-offset',
  'socket',
];

/** The output shows these itself, and owping says nothing of them. */
const EVIDENT = ['clock-unsynchronized', 'clock-offset', 'all-lost'];

export function failureOf({ error, packets }: ResultRecord): Failure | undefined {
  return error && !(packets && SHORTFALLS.includes(error.code)) ? error : undefined;
}

/** The line with which owping gives up at the same stage. Scripts look for it. */
export function lastWords({ code }: Failure, started: boolean, server: string): string {
  if (started) return 'Test session(s) Failed...';
  if (REFUSALS.includes(code)) return 'Session Failed!';
  return `Unable to open control connection to ${server}.`;
}

/** What a reader of the figures has to know, and owping's formats have no place for. */
export function cautionsOf({ error, warnings = [] }: ResultRecord): string[] {
  return [
    ...(error && error.code !== 'interrupted' ? [error] : []),
    ...warnings.filter(({ code }) => !EVIDENT.includes(code)),
  ].map(({ message }) => message);
}

const OWN_FLAGS: readonly [string, string][] = [
  ['--mode, --user and --passphrases', '-u and -k'],
  ['--timeout', '-L'],
  ['--ports', '-P'],
];

/** Advice that names the flags of `delay` and `rtt`, in those of owping. */
export function inOwnFlags(message: string): string {
  return OWN_FLAGS.reduce((text, [long, short]) => text.replace(long, short), message);
}
