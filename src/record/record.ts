import { randomUUID } from 'node:crypto';
import type { z } from 'zod';
import { toFailure } from '../errors.js';
import { formatInstant, type Instant } from '../units/time.js';
// Types only: a probe never pays for loading the validator.
import type { distributionSchema, recordSchema } from './schema.js';

/** The one result type. Every probe returns it; outputs take it. */
export type ResultRecord = z.infer<typeof recordSchema>;
export type Distribution = z.infer<typeof distributionSchema>;
export type Endpoint = ResultRecord['source'];
export type Warning = NonNullable<ResultRecord['warnings']>[number];
export type StampSource = NonNullable<ResultRecord['timestamps']>['send'];

/** What every record states, whether or not its test ran. */
export interface Heading {
  test: string;
  source: Endpoint;
  destination: Endpoint;
  start: Instant;
  end: Instant;
  parameters: ResultRecord['parameters'];
}

export function createRecord(heading: Heading, body: Partial<ResultRecord> = {}): ResultRecord {
  return {
    format: 1,
    id: randomUUID(),
    test: heading.test,
    task: null,
    status: 'ok',
    source: heading.source,
    destination: heading.destination,
    start: formatInstant(heading.start),
    end: formatInstant(heading.end),
    parameters: heading.parameters,
    ...body,
  };
}

/** The record of a test that did not run. It has no figures. */
export function failedRecord(heading: Heading, cause: unknown): ResultRecord {
  const error = toFailure(cause);
  return createRecord(heading, { status: error.code === 'busy' ? 'deferred' : 'failed', error });
}
