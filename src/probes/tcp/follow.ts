import { getSystemErrorName } from 'node:util';
import type { TcpFlow, TcpSnapshot } from '../../engine/tcp-flow.js';
import { GaugeError, interrupted } from '../../errors.js';
import type { Call } from '../../link/call.js';
import { protocolError } from '../../protocols/exchange.js';
import { formatDuration } from '../../units/duration.js';
import { formatSize } from '../../units/size.js';
import { between, milliseconds, monotonicNow, plus, seconds } from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import { orNothing, pollNs, watchProgress } from './flow.js';
import { TcpReport, TcpStop } from './messages.js';
import type { TcpSide, TcpValues } from './protocol.js';
import { sideOf, total } from './side.js';

const STOPPING_POLL = milliseconds(5);
/** How long Ctrl-C waits for the server's last figures. */
const STOP_PATIENCE = seconds(2);
/** A server that has said nothing for longer was gone before this end noticed. */
const SILENCE = seconds(1);

type Log = Pick<TcpSnapshot, 'marks' | 'end'> & Partial<Pick<TcpSnapshot, 'facts'>>;

export interface Followed {
  own: TcpSide | undefined;
  theirs: TcpSide | undefined;
  cutShort: GaugeError | undefined;
}

function append(log: Log, { marks, facts, end }: Log): void {
  log.marks.push(...marks);
  Object.assign(log, { facts, end });
}

function isSound({ marks }: Log, { streams, duration }: TcpValues, fresh: number): boolean {
  const recent = marks.slice(-fresh - 1);
  const rises = recent.every(({ atNs, cpuNs, retransmits, streamBytes }, at) => {
    const before = recent[at - 1];
    if (streamBytes.length !== streams) return false;
    return (
      !before ||
      (atNs >= before.atNs &&
        cpuNs >= before.cpuNs &&
        retransmits >= before.retransmits &&
        streamBytes.every((bytes, stream) => bytes >= (before.streamBytes[stream] ?? 0)))
    );
  });
  return rises && marks.length <= Math.ceil(duration / seconds(1)) + 1;
}

function causeOf(own: TcpSnapshot, theirs: Log, context: ProbeContext): GaugeError | undefined {
  const ends = [own.end, theirs.end];
  if (ends.every((end) => end === 'complete')) return undefined;
  if (context.signal?.aborted) return interrupted();
  if (ends.includes('deadline')) {
    return new GaugeError('deadline', 'local', 'The time for the test ran out before its end.');
  }
  const how = own.errno ? ` (${getSystemErrorName(own.errno)})` : '';
  return new GaugeError('connection-lost', 'network', `A data connection broke${how}.`);
}

/** Collects the marks of both ends, until both have ended or the server is lost. */
export async function follow(
  call: Call,
  flow: TcpFlow,
  look: () => TcpSnapshot,
  values: TcpValues,
  context: ProbeContext,
): Promise<Followed> {
  const [own, theirs]: [Log, Log] = [{ marks: [] }, { marks: [] }];
  const started = monotonicNow();
  const planned = values.omit + values.duration;
  const { controlTimeout } = values;
  let giveUpAt = plus(started, planned + 2 * controlTimeout);
  let heardAt = started;
  let movedAt = started;
  let stopping = false;
  const moved = watchProgress(call);
  let cutShort: GaugeError | undefined;
  let snapshot: TcpSnapshot;
  try {
    for (;;) {
      append(own, (snapshot = look()));
      if (own.end && theirs.end) break;
      const now = monotonicNow();
      if (moved(snapshot)) movedAt = now;
      context.onProgress?.({
        fraction: Math.min(1, between(started, now) / planned),
        text: formatSize(total(snapshot.streamBytes)),
      });
      const early = [own.end, theirs.end].some((end) => end && end !== 'complete');
      if (!stopping && (early || context.signal?.aborted)) {
        stopping = true;
        call.send(TcpStop, {});
        giveUpAt = plus(now, early ? controlTimeout : STOP_PATIENCE);
      }
      // A sender goes on until the receiver has stopped, or the receiver would time an idle path.
      if (stopping && theirs.end) flow.stop();
      const waitNs = Math.min(pollNs(snapshot, planned), theirs.end ? STOPPING_POLL : Infinity);
      const report = await call.receive(TcpReport, waitNs).catch(orNothing);
      if (report) {
        heardAt = monotonicNow();
        append(theirs, report);
        if (!isSound(theirs, values, report.marks.length)) {
          theirs.marks = [];
          throw protocolError("The server's counts do not add up.");
        }
      }
      const silentNs = between(heardAt, monotonicNow());
      const stalledNs = Math.min(silentNs, between(movedAt, monotonicNow()));
      if (!theirs.end && (stalledNs > controlTimeout || monotonicNow() > giveUpAt)) {
        const message = `The server did not finish the test. Its last word came ${formatDuration(silentNs)} ago.`;
        throw context.signal?.aborted ? interrupted() : new GaugeError('timeout', 'peer', message);
      }
    }
    cutShort = causeOf(snapshot, theirs, context);
  } catch (error) {
    if (!(error instanceof GaugeError)) throw error;
    cutShort = error;
    flow.stop();
    append(own, (snapshot = flow.snapshot()));
    const { origin } = snapshot;
    if (origin !== undefined && !theirs.end && between(heardAt, monotonicNow()) > SILENCE) {
      own.marks = own.marks.filter(({ atNs }) => plus(origin, atNs) <= heardAt);
    }
  }
  return {
    own: sideOf(own.marks, own.facts),
    theirs: sideOf(theirs.marks, theirs.facts),
    cutShort,
  };
}
