import { hostname } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { readWallClock } from '../engine/clock.js';
import { GaugeError } from '../errors.js';
import type { Route } from '../net/resolve.js';
import { pathLine } from '../outputs/text-parts.js';
import type { Heading, ResultRecord } from '../record/record.js';
import { isAddress, type Target } from '../units/address.js';

/** What is known before anything was tried. */
export function openHeading(
  test: string,
  { host, port }: Target,
  route: Route,
  parameters: Heading['parameters'],
): Heading {
  const now = readWallClock();
  return {
    test,
    source: { name: hostname(), address: route.source ?? null },
    destination: {
      name: host,
      address: isAddress(host) ? host : null,
      ...(port === undefined ? {} : { port }),
    },
    start: now,
    end: now,
    parameters: { ...parameters },
  };
}

/** Why the engine did not send a probe, from the errno of its `unsent` event. */
export function unsentError(errno: number, what: string): GaugeError {
  if (errno === 0) {
    return new GaugeError(
      'skipped',
      'local',
      `This host was stalled, and skipped ${what}. That is not loss.`,
    );
  }
  const name = getSystemErrorName(-errno);
  const cause = name === 'EPERM' ? 'its firewall refused them' : `sending failed with ${name}`;
  return new GaugeError('send-failed', 'local', `${what} did not leave this host: ${cause}.`);
}

export function titleOf(record: ResultRecord, suffix = ''): string {
  const state = record.status === 'ok' ? '' : `  (${record.status})`;
  return `${pathLine(record)}${suffix}  ${record.start.slice(0, 19).replace('T', ' ')} UTC${state}`;
}
