import type { ResultRecord, Warning } from '../../record/record.js';
import type { RoundTripJob } from './job.js';

type Figures = Required<Pick<ResultRecord, 'packets' | 'forward' | 'backward'>>;

function silence({ protocol, credentials }: RoundTripJob): string {
  if (protocol === 'twamp') {
    return (
      'No reply came, though the control connection works. A firewall or NAT may block the UDP ' +
      'test ports, by default 8760-9960.'
    );
  }
  const key = credentials.modes[0] === 'authenticated' ? ', or have another key' : '';
  return (
    'No reply came. The host may be down, a firewall may drop the packets, or the reflector may ' +
    `not answer this address (\`pathgauge serve\` answers public ones only with --allow)${key}.`
  );
}

export function pathWarnings(job: RoundTripJob, figures: Figures, forged: number): Warning[] {
  const { packets } = figures;
  const warnings: Warning[] = [];
  if (packets.droppedByHost) {
    const message = "This host dropped replies from its socket. That loss is not the path's.";
    warnings.push({ code: 'host-drops', message });
  } else if (packets.received === 0) warnings.push({ code: 'all-lost', message: silence(job) });
  if (forged > 0) {
    const message = 'Some replies failed their HMAC check and were ignored.';
    warnings.push({ code: 'forged', message });
  }
  for (const [way, noun] of [
    ['forward', 'Requests'],
    ['backward', 'Replies'],
  ] as const) {
    const seen = Object.keys(figures[way].marking?.dscp ?? {});
    const others = seen.filter((dscp) => Number(dscp) !== job.dscp).join(' or ');
    if (!others) continue;
    const who = way === 'forward' ? 'the path' : 'the path or the reflector';
    const message = `${noun} arrived with DSCP ${others}, not ${job.dscp}: ${who} re-marks them.`;
    warnings.push({ code: 'remarked', message });
  }
  return warnings;
}

export function stampWarnings(incredible: number, received: number): Warning[] {
  if (incredible === 0) return [];
  const message =
    `The reflector's stamps cannot be true in ${incredible === received ? 'any reply' : 'some replies'}. ` +
    'Those round trips include its holding time, and are not split into one-way delays.';
  return [{ code: 'reflector-stamps', message }];
}
