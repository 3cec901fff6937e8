import { counted, formatPercent } from '../../outputs/text-parts.js';
import type { Warning } from '../../record/record.js';
import { formatRate } from '../../units/rate.js';
import { askedBps } from './plan.js';
import type { CpuUse, UdpMeasurement, UdpStep } from './protocol.js';

/** Below this share of the rate asked for, the sender fell short. */
export const KEPT_UP = 0.97;
/** A path that loses or holds back this share is full, whatever the sender could have added. */
const PATH_FULL = 0.02;
/** A sender that waits for room this much of the time is held by its own link. */
const HELD_BY_LINK = 0.1;

export interface Verdict {
  limitedBy: 'sender' | 'receiver' | null;
  warnings: Warning[];
}

const cpuText = (share: number): string =>
  `CPU ${Math.round(100 * share)}% of a core${share < 0.5 ? ', so it was probably held up by other work' : ''}`;
const busy = (cpu: CpuUse | null): string => (cpu ? ` (${cpuText(cpu.working ?? cpu.total)})` : '');

/** Whether a host, and not the path, set the result. */
export function judgeHosts(
  step: UdpStep,
  { sent, received }: UdpMeasurement,
  { sendBps, receiveBps }: { sendBps: number | null; receiveBps: number | null },
): Verdict {
  const verdict: Verdict = { limitedBy: null, warnings: [] };
  const warn = (code: string, message: string) => verdict.warnings.push({ code, message });
  const lost = Math.max(0, sent.packets - received.packets);
  const dropped = Math.min(received.droppedByHost ?? 0, lost);
  const asked = askedBps(step);

  if (sendBps !== null && sendBps < KEPT_UP * asked) {
    const reached = `${formatRate(sendBps)}${step.gapNs > 0 ? ` of the ${formatRate(asked)} asked for` : ''}`;
    const drainedBps = ((receiveBps ?? sendBps) * sent.packets) / Math.max(1, received.packets);
    const pathFull =
      lost - dropped > PATH_FULL * sent.packets || drainedBps < (1 - 5 * PATH_FULL) * sendBps;
    if ((sent.blockedNs ?? 0) > HELD_BY_LINK * sent.spanNs) {
      if (step.gapNs > 0) {
        warn('link-full', `The sender's own link was full, and took only ${reached}.`);
      }
    } else if (!pathFull) {
      verdict.limitedBy = 'sender';
      warn(
        'sender-limit',
        `The sending host, not the path, was the limit: it reached ${reached}${busy(sent.cpu)}. The path may carry more.`,
      );
    } else if (step.gapNs > 0) {
      warn('rate-missed', `The sender reached only ${reached}.`);
    }
  }
  if (received.droppedByHost === null && received.overflowed && lost > 0) {
    verdict.limitedBy = 'receiver';
    warn(
      'receiver-limit',
      `The receiving host dropped packets that had arrived${busy(received.cpu)}, so it may have been the limit and not the path. With offload they cannot be counted; --offload off splits the loss.`,
    );
  } else if (dropped > 0) {
    const mostly = dropped >= lost - dropped;
    if (mostly) verdict.limitedBy = 'receiver';
    warn(
      mostly ? 'receiver-limit' : 'receiver-drops',
      `The receiving host${mostly ? ', not the path, was the limit: it' : ''} dropped ` +
        `${counted(dropped, 'packet')} (${formatPercent(dropped, sent.packets)}) that had arrived${busy(received.cpu)}. ` +
        'A larger net.core.rmem_max or a larger --payload may help.',
    );
  }
  return verdict;
}
