import type { Failure } from '../errors.js';
import type { Host } from '../mesh/mesh.js';
import { createRecord, type ResultRecord } from '../record/record.js';
import { isAddress } from '../units/address.js';
import { formatInstant, instant, wallNow, type Instant } from '../units/time.js';
import type { TurnFacts } from './protocol/types.js';

export type TurnFields = NonNullable<ResultRecord['turn']>;

/** The last millisecond of the year 9999. A round's time comes from another host. */
const LATEST_MS = 253_402_300_799_999;

export function fieldsOf({ generation, roundMs, lateNs, missedRounds }: TurnFacts) {
  const isTime = roundMs >= 0 && roundMs <= LATEST_MS;
  return {
    generation,
    ...(isTime && { round: formatInstant(instant(BigInt(Math.round(roundMs)) * 1_000_000n)) }),
    lateNs: Math.round(lateNs),
    missedRounds,
  };
}

/** What happened in a ring just now, or from `start` until now. */
export function ringRecord(
  { name, address }: Host,
  turn: TurnFields,
  { start, error }: { start?: Instant; error?: Failure | undefined } = {},
): ResultRecord {
  const self = { name, address: isAddress(address) ? address : null };
  const end = wallNow();
  const times = { start: start !== undefined && start < end ? start : end, end };
  return createRecord(
    { test: 'ring', source: self, destination: self, ...times, parameters: {} },
    {
      task: turn.ring,
      turn,
      ...(error && { status: turn.event === 'skipped' ? 'deferred' : 'partial', error }),
    },
  );
}
