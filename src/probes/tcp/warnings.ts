import type { Warning } from '../../record/record.js';
import { formatRate } from '../../units/rate.js';
import { formatSize } from '../../units/size.js';
import { milliseconds } from '../../units/time.js';
import type { TcpJob, TcpMeasurement, TcpSide } from './protocol.js';

const BUSY_SHARE = 0.9;
const NEAR_CAP = 0.8;
/** An interval is a second, unless the thread that ends it could not run. */
const LONGEST_INTERVAL = milliseconds(1500);

function* ofHost(role: 'sender' | 'receiver', side: TcpSide, job: TcpJob): Generator<Warning> {
  const { buffer } = job.values;
  const { bufferBytes, intervals = [] } = side;
  if (buffer !== undefined && bufferBytes !== undefined && bufferBytes < buffer) {
    yield {
      code: 'buffer-capped',
      message:
        `The ${role}'s kernel gave a buffer of ${formatSize(bufferBytes)}, not ${formatSize(buffer)}. ` +
        `Raise net.core.${role === 'sender' ? 'w' : 'r'}mem_max there, or leave --buffer out.`,
    };
  }
  if (intervals.some(({ durationNs }) => durationNs > LONGEST_INTERVAL)) {
    yield {
      code: 'host-stalled',
      message: `The ${role} stood still during the test, so the path may carry more.`,
    };
  }
}

export function limitingHost(measurement: TcpMeasurement): 'sender' | 'receiver' | null {
  const isBusy = (side?: TcpSide): boolean =>
    !!side?.threads && (side.cpuNs ?? 0) > BUSY_SHARE * side.threads * side.elapsedNs;
  return (['sender', 'receiver'] as const).find((role) => isBusy(measurement[role])) ?? null;
}

export function warningsOf(job: TcpJob, measurement: TcpMeasurement): Warning[] {
  const { sender, receiver, rateCap } = measurement;
  const warnings = [
    ...(measurement.warnings ?? []),
    ...(sender ? ofHost('sender', sender, job) : []),
    ...ofHost('receiver', receiver, job),
  ];
  const busy = limitingHost(measurement);
  if (busy) {
    const message = `The ${busy}'s CPU was the limit, so the path may carry more.`;
    warnings.push({ code: 'host-limited', message });
  }
  if (rateCap !== undefined && (receiver.bytes * 8e9) / receiver.elapsedNs > NEAR_CAP * rateCap) {
    const message = `The server allows ${formatRate(rateCap)} (--max-rate), so the path may carry more.`;
    warnings.push({ code: 'rate-capped', message });
  }
  return warnings;
}
