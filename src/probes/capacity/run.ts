import { hostname } from 'node:os';
import { interrupted, isUsageError } from '../../errors.js';
import {
  createRecord,
  failedRecord,
  type Endpoint,
  type Heading,
  type ResultRecord,
} from '../../record/record.js';
import { parseTarget } from '../../units/address.js';
import { wallNow, type Instant } from '../../units/time.js';
import { directionsOf, withHeavyTest } from '../heavy.js';
import { routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { withTrainPath } from './client.js';
import type { CapacityValues } from './index.js';
import { LIMITS } from './limits.js';
import { measure } from './measure.js';

export async function* runCapacity(
  typed: string | undefined,
  values: CapacityValues,
  context: ProbeContext,
): AsyncGenerator<ResultRecord, void> {
  const target = parseTarget(typed ?? '');
  routeOf(values, target.host);
  const { signal } = context;
  const local: Endpoint = { name: hostname(), address: null };
  const remote: Endpoint = { name: target.host, address: null };
  const headingOf = (direction: 'to' | 'from', start: Instant): Heading => ({
    test: 'capacity',
    source: { ...(direction === 'to' ? local : remote) },
    destination: { ...(direction === 'to' ? remote : local) },
    start,
    end: wallNow(),
    parameters: { direction, payload: values.payload, dscp: values.dscp },
  });

  // The records wait for the end, so that a slow reader keeps no lease.
  const records: ResultRecord[] = [];
  const waiting = directionsOf(values.direction);
  const expectedNs = waiting.length * LIMITS.duration;
  try {
    await withHeavyTest({ target, values, expectedNs, context }, async (link, { deadline }) => {
      local.address = link.localAddress;
      remote.address = link.remoteAddress;
      for (const direction of waiting.splice(0)) {
        const start = wallNow();
        try {
          const leg = { link, direction, values, deadline, signal };
          const body = await withTrainPath(leg, (path) => measure(path, context));
          records.push(createRecord(headingOf(direction, start), body));
        } catch (error) {
          const cause = signal?.aborted ? interrupted() : error;
          records.push(failedRecord(headingOf(direction, start), cause));
        }
        if (signal?.aborted) return;
      }
    });
  } catch (error) {
    if (isUsageError(error)) throw error;
    for (const direction of waiting) {
      records.push(failedRecord(headingOf(direction, wallNow()), error));
    }
  }
  yield* records;
}
