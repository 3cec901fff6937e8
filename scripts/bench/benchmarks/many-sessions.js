import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startOwampd } from '../../../test/lab/index.js';
import {
  breaksIn,
  countFailures,
  endedBefore,
  seriesOf,
  startAgent,
  stopDaemon,
  storedRecords,
  sum,
  writeMesh,
} from '../mesh.js';
import { typical } from '../rounds.js';
import { targets } from '../table.js';
import { cpuNs, datagramsSent, fileBytes, memoryBytes, sumOver } from '../usage.js';

export const title = '1,000 continuous sessions at 10 packets/s between two agents (one round)';
export const peers = ['powstream', 'owampd'];

/** Time for a report to be set up, or for its last packet's timeout and its results. */
const MARGIN_S = 6;

export async function run({ lab, quick, has }) {
  const load = quick
    ? { sessions: 100, peerSessions: 5, reportS: 10, steadyReports: 1 }
    : { sessions: 1000, peerSessions: 50, reportS: 60, steadyReports: 2 };
  const ours = await measureAgents(await lab.pair(), load);
  const theirs = peers.every(has) ? await measurePowstream(await lab.pair(), load) : {};

  const { records } = ours;
  const series = seriesOf(records);
  const reported = series.filter(({ length }) => length >= load.steadyReports).length;
  const counted = records.filter(({ packets }) => packets);
  const none = (figure, count) => ({
    figure,
    unit: 'count',
    ours: count,
    target: targets.atMost(0),
  });
  const time = (figure, figureOf) => ({
    figure,
    unit: 'ns',
    ours: typical(counted, figureOf),
  });
  const skipped = sum(counted, ({ packets }) => packets.scheduled - packets.sent);
  const lost = sum(counted, ({ packets }) => packets.lost);
  const limit = (most) => (quick ? undefined : targets.under(most));
  const powstream = (value) => ({ name: `powstream × ${load.peerSessions}`, value });
  return [
    {
      figure: 'packets in whole reports',
      unit: 'count',
      ours: sum(counted, (r) => r.packets.sent),
    },
    none('sessions short of reports', load.sessions - reported),
    none('reports that are not ok', countFailures(records)),
    none('gaps between reports', sum(series, breaksIn)),
    none('skipped', skipped),
    none('lost', lost),
    {
      figure: 'peak memory, both ends',
      unit: 'bytes',
      ours: ours.residentBytes,
      target: limit(300e6),
    },
    { figure: 'the same, shared code once', unit: 'bytes', ours: ours.bytes },
    {
      figure: 'memory for 100 sessions',
      unit: 'bytes',
      ours: (100 * ours.bytes) / load.sessions,
      peer: powstream(theirs.bytes && (100 * theirs.bytes) / load.peerSessions),
    },
    { figure: 'CPU a packet, both ends', unit: 'ns', ours: ours.packetNs, target: limit(40e3) },
    { figure: 'the same', unit: 'ns', ours: ours.packetNs, peer: powstream(theirs.packetNs) },
    time('median delay, typical report', ({ delayNs }) => delayNs?.median),
    time('send error, p99, typical report', ({ sendErrorNs }) => sendErrorNs?.p99),
  ];
}

/** CPU time at both ends for each packet that the kernel saw leave `a` in this time. */
async function costOfPacket({ a, b }, senderPid, seconds) {
  const take = async () => [await sumOver([a, b], cpuNs), datagramsSent(senderPid)];
  const before = await take();
  await sleep(seconds * 1000);
  const after = await take();
  return (after[0] - before[0]) / (after[1] - before[1]);
}

async function measureAgents({ a, b }, { sessions, reportS, steadyReports }) {
  const task = { test: 'delay', interval: '100ms', report: `${reportS}s`, from: ['a'], to: ['b'] };
  const tasks = Object.fromEntries(Array.from({ length: sessions }, (_, i) => [`s${i}`, task]));
  const file = await writeMesh({ a, b }, { tasks });
  const receiver = await startAgent(b, file, 'b');
  const sender = await startAgent(a, file, 'a');

  // Starts are spread over the first report.
  await sleep((reportS + MARGIN_S) * 1000);
  const packetNs = await costOfPacket({ a, b }, sender.pid, steadyReports * reportS);
  await sleep(MARGIN_S * 1000);
  const residentBytes = sender.peakMemoryBytes() + receiver.peakMemoryBytes();
  // As for powstream, code that both ends share counts once.
  const bytes = residentBytes - Math.min(fileBytes(sender.pid), fileBytes(receiver.pid));
  const stopped = Date.now();
  await stopDaemon(sender);
  await stopDaemon(receiver);
  return { packetNs, bytes, residentBytes, records: endedBefore(await storedRecords(a), stopped) };
}

async function measurePowstream({ a, b }, { peerSessions, reportS }) {
  await startOwampd(b);
  const clients = Array.from({ length: peerSessions }, () => {
    const folder = mkdtempSync(join(a.directory, 'powstream-'));
    const stream = ['-c', 10 * reportS, '-i', 0.1, '-L', 2];
    return a.spawn(['powstream', '-t', ...stream, '-d', folder, b.address]);
  });
  // It starts its first session some seconds after it connects.
  const deadline = performance.now() + 60_000;
  while (datagramsSent(clients[0].pid) < 30 * peerSessions) {
    if (performance.now() > deadline) throw clients[0].failure('sent too few packets');
    await sleep(500);
  }
  const packetNs = await costOfPacket({ a, b }, clients[0].pid, reportS + MARGIN_S);
  const gone = clients.find(({ running }) => !running);
  if (gone) throw gone.failure('ended before its time');
  return { packetNs, bytes: await sumOver([a, b], (pid) => memoryBytes(pid, 'Pss')) };
}
