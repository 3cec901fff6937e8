import { summarize } from './rounds.js';

/** The record of `pathgauge rtt` by STAMP, from `a` to `b`. */
export async function pathgaugeRtt({ a, b }, { gapMs, count }) {
  const stream = ['--count', count, '--interval', `${gapMs}ms`, '--timeout', '500ms'];
  const call = ['rtt', b.address, '--protocol', 'stamp', '--json', ...stream];
  const { code, stdout, stderr, records } = await a.pathgauge(call);
  if (records[0]?.status !== 'ok') {
    throw new Error(`pathgauge ${call.join(' ')} gave status ${code}\n${stderr}${stdout}`);
  }
  return records[0];
}

/** twping's round trips, less the holding time. A raw line has four stamps, in order of time. */
export async function twpingRtt({ a, b }, { gapMs, count }) {
  const raw = await a.must(['twping', '-R', '-c', count, '-i', gapMs / 1000, '-L', 0.5, b.address]);
  const lines = raw.split('\n').map((line) => line.match(/\b\d{20}\b/g)?.map(BigInt) ?? []);
  return summarize(
    lines
      .filter((stamps) => stamps.length === 4 && !stamps.includes(0n))
      .map(([sent, there, left, back]) => (Number(back - sent - (left - there)) * 1e9) / 2 ** 32),
  );
}

/** irtt's round trips, which leave out its server's processing time too. */
export async function irttRtt({ a, b }, { gapMs, count }) {
  const stream = ['-i', `${gapMs}ms`, '-d', `${gapMs * count}ms`];
  const output = await a.must(['irtt', 'client', '-Q', '-o', '-', ...stream, b.address]);
  const trips = JSON.parse(output).round_trips;
  return summarize(trips.map(({ delay }) => delay.rtt).filter(Number.isFinite));
}
