import { interleave, worst } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'the STAMP reflector at 100,000 packets/s for 10 s (worst of the rounds)';

const LIFTED = [
  ...['--max-stamp-rate', '--max-peer-stamp-rate'].flatMap((flag) => [flag, 1e9]),
  ...['--max-bandwidth', '--max-peer-bandwidth'].flatMap((flag) => [flag, '100G']),
];

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  const count = quick ? 50_000 : 1_000_000;
  const { stamp } = await interleave(rounds, { stamp: () => measure(pair, count) });
  const row = (figure, unit, target, figureOf) => ({
    figure,
    unit,
    ours: worst(stamp, figureOf),
    target,
  });
  const none = targets.atMost(0);
  return [
    // These two show that the sender really offered the rate.
    row('not sent', 'count', none, ({ packets }) => count - packets.sent),
    row('send error, median', 'ns', targets.under(1e6), ({ sendErrorNs }) => sendErrorNs?.median),
    row("dropped by the reflector's host", 'count', none, ({ unanswered }) => unanswered),
    row('lost in all', 'count', none, ({ packets }) => packets.lost),
    row("dropped by the sender's host", 'count', undefined, ({ packets }) => packets.droppedByHost),
    row('peak memory, reflector', 'bytes', undefined, ({ serverBytes }) => serverBytes),
  ];
}

/** The datagrams that reached a host less those that it sent, by the kernel's own count. */
async function unansweredBy(host) {
  const lines = (await host.must(['cat', '/proc/net/snmp'])).match(/^Udp: .*/gm);
  const [names, values] = lines.map((line) => line.split(' '));
  const counter = (name) => Number(values[names.indexOf(name)]);
  return counter('InDatagrams') + counter('InErrors') - counter('OutDatagrams');
}

async function measure({ a, b }, count) {
  const server = await b.serve(LIFTED);
  const before = await unansweredBy(b);
  const stream = ['--schedule', 'periodic', '--interval', '10us', '--count', count];
  const call = ['rtt', b.address, '--protocol', 'stamp', '--json', ...stream];
  const { code, stdout, stderr, records } = await a.pathgauge(call, { timeoutMs: 120_000 });
  if (code !== 0 || !records[0]?.packets) {
    throw new Error(`pathgauge ${call.join(' ')} gave status ${code}\n${stderr}${stdout}`);
  }
  const unanswered = (await unansweredBy(b)) - before;
  const serverBytes = server.peakMemoryBytes();
  await server.kill();
  return { ...records[0], unanswered, serverBytes };
}
