import type { SavedSession } from '../owp/session.js';
import type { ProbeContext } from '../probes/probe.js';
import type { ResultRecord } from '../record/record.js';
import type { PingFlags } from './ping-flags.js';
import type { PingJob } from './ping-job.js';

/** One session of a test. Only the record is there if it failed. */
export interface PingResult {
  record: ResultRecord;
  session?: SavedSession | undefined;
  /** This host is the sender. */
  outward: boolean;
  file: string | undefined;
}

export type RunSessions = (
  job: PingJob,
  flags: PingFlags,
  context: ProbeContext,
) => Promise<PingResult[]>;

export const runOneWay: RunSessions = async (job, flags, context) => {
  const { measure } = await import('../probes/delay/measure.js');
  const { oneWaySession } = await import('../probes/delay/to-session.js');
  const directions = (['to', 'from'] as const).filter((direction) => flags[direction]);
  const results = await measure({ ...job, directions, paddingBytes: flags.padding ?? 0 }, context);
  return results.map(({ direction, record, measured }) => ({
    record,
    session: record.packets && measured && oneWaySession(measured),
    outward: direction === 'to',
    file: direction === 'to' ? flags.toFile : flags.fromFile,
  }));
};

/**
 * Padding follows a head whose size depends on the mode. So the modes with sealed packets, which
 * are preferred, get a connection of their own, and the others one if the server has none of those.
 */
export const runTwoWay: RunSessions = async (common, flags, context) => {
  const { measureRoundTrips } = await import('../probes/rtt/measure.js');
  const { requestHeadBytes, sealsPackets, twoWaySession } =
    await import('../probes/rtt/to-session.js');
  const groups = [true, false]
    .map((sealed) => flags.modes.filter((mode) => sealsPackets(mode) === sealed))
    .filter((modes) => modes.length > 0);
  for (const modes of groups) {
    const job = {
      ...common,
      protocol: 'twamp' as const,
      credentials: { ...common.credentials, modes },
      payload: flags.padding === undefined ? undefined : requestHeadBytes(modes) + flags.padding,
      zeroAddresses: flags.zeroAddresses,
    };
    const result = await measureRoundTrips(job, context);
    if (!result) break;
    const { record, raw, trace } = result;
    if (record.error?.code === 'mode' && modes !== groups.at(-1)) continue;
    const session = raw && trace && twoWaySession(job, raw, trace);
    return [{ record, session, outward: true, file: flags.fromFile }];
  }
  return [];
};
