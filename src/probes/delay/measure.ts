import { hostname } from 'node:os';
import { readWallClock } from '../../engine/clock.js';
import { GaugeError, interrupted } from '../../errors.js';
import type { PacketTrace } from '../../metrics/trace.js';
import { Connection } from '../../net/connection.js';
import { dial } from '../../net/dial.js';
import { resolveHost, type Route } from '../../net/resolve.js';
import { OPEN_CREDENTIALS, type Credentials } from '../../protocols/owamp/modes.js';
import { SID_BYTES } from '../../protocols/owamp/request.js';
import {
  failedRecord,
  type Endpoint,
  type Heading,
  type ResultRecord,
  type Warning,
} from '../../record/record.js';
import { planTest } from '../../schedule/plan.js';
import { forgeryWarnings } from '../../streams/forgery.js';
import { isAddress, type Target } from '../../units/address.js';
import { onAbort } from '../../units/sleep.js';
import { plus, seconds, type Duration, type Instant } from '../../units/time.js';
import { withClocksJudged } from '../both-ways-records.js';
import type { ProbeContext } from '../probe.js';
import { OwampTest, type Direction, type Measured, type TestSpec } from './client.js';
import { Control, describeOffset, type ClockReading } from './control.js';
import { OWAMP_PORTS } from './ports.js';
import { toRecord } from './to-record.js';

/** One OWAMP test, ready to run. */
export interface Measurement extends TestSpec {
  target: Target;
  route: Route;
  patience: Duration;
  /** Open mode, if not given. */
  credentials?: Credentials;
  parameters: ResultRecord['parameters'];
  /** With `begin`, the window of a continuous test that the records cover. */
  end?: Instant;
}

export interface Result {
  direction: Direction;
  record: ResultRecord;
  trace?: PacketTrace;
  measured?: Measured;
}

interface Ends {
  here: Endpoint;
  there: Endpoint;
}

function unconnectedEnds({ target: { host }, route }: Measurement): Ends {
  return {
    here: { name: hostname(), address: route.source ?? null },
    there: { name: host, address: isAddress(host) ? host : null },
  };
}

function headingOf(job: Measurement, direction: Direction, { here, there }: Ends): Heading {
  const [source, destination] = direction === 'to' ? [here, there] : [there, here];
  const now = readWallClock();
  const { parameters } = job;
  return {
    test: 'delay',
    source,
    destination,
    start: job.begin ?? now,
    end: job.end ?? now,
    parameters,
  };
}

/** The records of a test that did not run. */
export function failAll(job: Measurement, cause: unknown, ends = unconnectedEnds(job)): Result[] {
  return job.directions.map((direction) => ({
    direction,
    record: failedRecord(headingOf(job, direction, ends), cause),
  }));
}

async function withControl<T>(
  job: Measurement,
  ends: Ends,
  signal: AbortSignal | undefined,
  use: (control: Control) => Promise<T>,
): Promise<T> {
  const { target, route, patience, credentials = OPEN_CREDENTIALS } = job;
  const addresses = await resolveHost(target.host, route, patience, signal);
  ends.there.address = addresses[0];
  const how = { ...route, patience, signal, expected: '`pathgauge serve` or owampd' };
  const socket = await dial(
    addresses,
    target.port === undefined ? OWAMP_PORTS : [target.port],
    how,
  );
  const connection = new Connection(socket);
  ends.here.address = connection.localAddress;
  ends.there.address = connection.remoteAddress;
  const release = onAbort(signal, () => {
    connection.abort(interrupted());
  });
  try {
    return await use(
      await Control.open(connection, patience, job.precise, credentials).finally(release),
    );
  } finally {
    connection.close();
  }
}

/**
 * A stock server that only sends never shows its clock, and if that is behind, its packets pass for
 * lost. A request for a session that is never started shows the clock, and throws if it is far off.
 */
function readStockClock(job: Measurement, signal?: AbortSignal): Promise<ClockReading | undefined> {
  return withControl(job, unconnectedEnds(job), signal, async (control) => {
    await control.request({
      serverSends: false,
      serverReceives: true,
      packets: 1,
      sender: { address: control.connection.localAddress, port: job.placement.ports.last },
      receiver: { address: control.connection.remoteAddress, port: 0 },
      sid: Buffer.alloc(SID_BYTES),
      paddingBytes: 0,
      start: plus(readWallClock(), seconds(1)),
      timeout: job.timeout,
      typeP: 0,
      slots: planTest({ kind: 'periodic', interval: seconds(1) }, 1).slots,
    });
    return control.clock;
  }).catch((error: unknown) => {
    if (error instanceof GaugeError && error.code === 'clock-offset') throw error;
    return undefined;
  });
}

const FORGED_NOTES: Warning = {
  code: 'integrity',
  message: "The peer's notes on the test were changed on the way, so the record does without them.",
};

function offsetWarnings({ clock }: Control): Warning[] {
  if (!clock || Math.abs(clock.offsetNs) <= clock.boundNs) return [];
  return [
    { code: 'clock-offset', message: `${describeOffset(clock)}, and one-way delays include that.` },
  ];
}

/** A record for each direction that had a packet to send. It never rejects: a failure is a record. */
export async function measure(job: Measurement, context: ProbeContext): Promise<Result[]> {
  const ends = unconnectedEnds(job);
  try {
    const { control, outcomes } = await withControl(job, ends, context.signal, async (control) => {
      if (!control.extended && !job.directions.includes('to')) {
        const target = { ...job.target, host: control.connection.remoteAddress };
        control.clock = await readStockClock({ ...job, target }, context.signal);
      }
      return { control, outcomes: await new OwampTest(control, job).run(context) };
    });
    const results = job.directions.flatMap((direction): Result[] => {
      const outcome = outcomes[direction];
      const heading = headingOf(job, direction, ends);
      if (outcome === undefined) return [];
      if ('error' in outcome) return [{ direction, record: failedRecord(heading, outcome.error) }];
      if (outcome.offsetsNs.length === 0) return [];
      const { shiftNs } = control;
      const where = { windowed: job.end !== undefined, senderIsLocal: direction === 'to' };
      const setting = {
        heading,
        ...where,
        shiftNs,
        warnings: [
          ...offsetWarnings(control),
          ...forgeryWarnings(outcome.receiver?.forged),
          ...(outcome.notesForged ? [FORGED_NOTES] : []),
        ],
      };
      return [{ direction, measured: outcome, ...toRecord(outcome, setting) }];
    });
    return withClocksJudged(results);
  } catch (error) {
    return failAll(job, error, ends);
  }
}
