import { setTimeout as sleep } from 'node:timers/promises';
import { LabRing, overlapsIn } from '../../../test/ring/lab-ring.js';
import { sum } from '../mesh.js';
import { summarize } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'a saturated ring with one UDP test a turn, from captures (one round)';
export const peers = ['tcpdump'];

const TIMEOUT_MS = 5000;
/** In TLS, a link's heartbeats and credits are shorter than this, and a ring's messages longer. */
const SHORTEST_MESSAGE = 64;

const start = (lab, how) => LabRing.start(lab, { ...how, ring: { timeout: `${TIMEOUT_MS}ms` } });
const stop = (ring) => Promise.all(ring.members.map(({ agent }) => agent.kill('SIGKILL')));

export async function run({ lab, quick }) {
  const ring = await start(lab, { size: 5, testMs: 2000 });
  const rows = [
    ...turnRows(await nextTests(ring, quick ? 3 : 11)),
    await deathRow(ring, 'killed', { kill: true }),
    await deathRow(ring, 'frozen'),
  ];
  await stop(ring);
  // The frozen holder's test has taken the lease of the host whose turn is next.
  const forwards = await start(lab, { size: 3, testMs: 2000, towards: 1 });
  rows.push(await deathRow(forwards, 'frozen, testing its successor'));
  await stop(forwards);
  let overlaps = sum([ring, forwards], (each) => overlapsIn(each.tests()).length);

  const counts = [];
  for (const size of quick ? [3, 5] : [3, 6, 12]) {
    counts.push(await countMessages(lab, size));
    overlaps += counts.at(-1).overlaps;
  }
  return [
    ...rows,
    ...messageRows(counts),
    { figure: 'tests that overlapped', unit: 'count', ours: overlaps, target: targets.atMost(0) },
  ];
}

/** Reads the captures seldom, so as to leave the CPU to the agents. */
function nextTests(ring, count) {
  const enough = (tests) => tests[count - 1]?.whole && tests.slice(0, count);
  return ring.until(`${count} tests`, enough, { everyMs: 700 });
}

function turnRows(tests) {
  const gaps = tests.slice(1).map(({ startMs }, i) => startMs - tests[i].endMs);
  const measuringMs = sum(tests.slice(0, -1), ({ startMs, endMs }) => endMs - startMs);
  const figure = "last packet to the next member's first";
  return [
    {
      figure: `${figure}, median`,
      unit: 'ms',
      ours: summarize(gaps).median,
      target: targets.atMost(100),
    },
    { figure: `${figure}, longest of ${gaps.length}`, unit: 'ms', ours: Math.max(...gaps) },
    {
      figure: 'time spent measuring, 2 s tests',
      unit: 'percent',
      ours: (100 * measuringMs) / (tests.at(-1).startMs - tests[0].startMs),
      target: targets.atLeast(90),
    },
  ];
}

/** Unless it is killed, the holder stays frozen: like a host without power, it closes no link. */
async function deathRow(ring, how, { kill = false } = {}) {
  const { member, endMs } = await ring.pauseHolder();
  if (kill) await member.agent.kill('SIGKILL');
  const next = await ring.until('the next test', ([test]) => test, { sinceMs: endMs });
  if (kill) await ring.startAgent(member);
  return {
    figure: `to the next test, holder ${how}`,
    unit: 'ms',
    ours: next.startMs - endMs,
    peer: { name: 'timeout', value: TIMEOUT_MS },
    target: targets.atMost(TIMEOUT_MS + 2000),
  };
}

async function countMessages(lab, size) {
  const ring = await start(lab, { size, testMs: 100, filter: 'udp or tcp port 8610' });
  // After one round, every link is up.
  await ring.everyoneMeasures();
  const turns = 12;
  const tests = await nextTests(ring, turns + 1);
  const [fromMs, toMs] = [tests[0].startMs, tests.at(-1).startMs];
  await sleep(100);
  await stop(ring);
  const segments = (await Promise.all(ring.members.map(segmentsOf))).flat();
  // A test has a connection of its own, so those that outlast half of the turns are the ring's.
  const spans = new Map();
  for (const { ends, ms } of segments) spans.set(ends, [spans.get(ends)?.[0] ?? ms, ms]);
  const lasting = ({ ends }) => spans.get(ends)[1] - spans.get(ends)[0] > (toMs - fromMs) / 2;
  const counted = segments.filter(({ ms }) => ms >= fromMs && ms < toMs).filter(lasting);
  const messages = counted.filter(({ bytes }) => bytes >= SHORTEST_MESSAGE).length;
  if (messages === 0) throw new Error("The captures hold none of the ring's messages");
  return {
    size,
    perTurn: messages / turns,
    upkeepPerSecond: ((counted.length - messages) * 1000) / (toMs - fromMs),
    overlaps: overlapsIn(ring.tests()).length,
  };
}

/** The TCP segments with data that left a member. */
async function segmentsOf({ host, capture }) {
  const { file } = await capture.stop();
  const lines = await host.must(['tcpdump', '-Z', 'root', '-r', file, '-nnq', '-tt', 'tcp']);
  return [...lines.matchAll(/^([\d.]+) IP (.+): tcp ([1-9]\d*)$/gm)].map(
    ([, seconds, ends, bytes]) => ({ ms: seconds * 1000, ends, bytes: Number(bytes) }),
  );
}

/** Growth is linear if each further member costs as much in the largest ring as in the smallest. */
function messageRows(counts) {
  const [smallest, largest] = [counts[0], counts.at(-1)];
  const perOther = ({ perTurn, size }) => perTurn / (size - 1);
  return [
    ...counts.map(({ size, perTurn }) => ({
      figure: `messages a turn, ${size} members`,
      unit: 'mean',
      ours: perTurn,
    })),
    {
      figure: `messages a turn and other member, ${largest.size} members`,
      unit: 'mean',
      ours: perOther(largest),
      peer: { name: `${smallest.size} members`, value: perOther(smallest) },
      target: targets.atMost(1.2 * perOther(smallest)),
    },
    {
      figure: `heartbeats and credits a second, ${largest.size} members`,
      unit: 'mean',
      ours: largest.upkeepPerSecond,
    },
  ];
}
