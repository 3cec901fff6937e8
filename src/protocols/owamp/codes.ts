import { GaugeError } from '../../errors.js';

/** The first byte of a command (RFC 4656 §3.4). RFC 7718 leaves 254 to experiments. */
export const Command = {
  requestSession: 1,
  startSessions: 2,
  stopSessions: 3,
  fetchSession: 4,
  extension: 254,
} as const;

/** RFC 4656 §3.3. */
export const Accept = {
  ok: 0,
  failure: 1,
  internalError: 2,
  unsupported: 3,
  permanentLimit: 4,
  temporaryLimit: 5,
} as const;

const MEANINGS = new Map<number, readonly [code: string, meaning: string]>([
  [Accept.internalError, ['peer-error', 'it had an internal error']],
  [Accept.unsupported, ['unsupported', 'it does not support some part of the request']],
  [Accept.permanentLimit, ['limit', 'the request is over one of its limits']],
  [Accept.temporaryLimit, ['busy', 'it is busy; try again later']],
]);

/** A server's no, as its client reports it. An unknown code counts as 1, as the RFC says. */
export function refusalError(what: string, accept: number, reason?: string): GaugeError {
  const [code, meaning] = MEANINGS.get(accept) ?? [
    'refused',
    'it gave no reason; its log may, and its limits on bandwidth and disk are the usual cause',
  ];
  const message = `The server refused ${what} (Accept ${accept}): ${reason ?? `${meaning}.`}`;
  return new GaugeError(code, 'peer', message);
}

/** The Accept code with which a server reports one of its own errors. */
export function acceptFor(error: unknown): number {
  if (!(error instanceof GaugeError)) return Accept.internalError;
  return [...MEANINGS].find(([, [code]]) => code === error.code)?.[0] ?? Accept.failure;
}
