import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { askStatus } from '../../src/status/socket.js';
import { needs, withLab } from '../lab/index.js';
import { LabRing, overlapsIn, unixMsOf } from './lab-ring.js';
import { recordsIn } from './stored.js';

const dataOf = ({ host }) => join(host.directory, 'data');
const ringOf = async (member) => (await askStatus(dataOf(member), 'agent')).rings[0];

/** Waits for a whole test of a member outside `absent`. */
const goesOnWithout = (ring, ...absent) =>
  ring.until('a test after the fault', (tests) =>
    tests.find(({ member, whole }) => whole && !absent.includes(member)),
  );

async function killHolder(ring) {
  const { member } = await ring.pauseHolder();
  await member.agent.kill('SIGKILL');
  await goesOnWithout(ring, member);
  await ring.startAgent(member);
  await ring.everyoneMeasures([member]);
  return member;
}

async function pauseHolder(ring) {
  const test = await ring.pauseHolder();
  const { member } = test;
  await goesOnWithout(ring, member);
  const wokenMs = Date.now();
  member.agent.resume();
  await ring.everyoneMeasures([member]);
  const nextMs = ring.tests(wokenMs).find((next) => next.member === member).startMs;
  // Of any size, in the test's own flow. The next test's set-up may have the same ports again.
  const leftovers = member.capture
    .soFar()
    .filter((datagram) => unixMsOf(datagram) > wokenMs && unixMsOf(datagram) < nextMs)
    .filter(({ sourcePort }) => sourcePort === test.sourcePort)
    .filter(({ destinationPort }) => destinationPort === test.destinationPort);
  expect(leftovers).toEqual([]);
  expect(ring.tests().find(({ tag }) => tag === test.tag)).toEqual(test);
  return member;
}

/** With its target, so that nothing but the ring keeps the holder from measuring on. */
async function cutOffHolder(ring) {
  const { member } = await ring.pauseHolder();
  const minority = [member, member.target];
  const heal = await ring.cutOff(minority);
  member.agent.resume();
  const { startMs } = await goesOnWithout(ring, ...minority);
  await ring.until('the holder to wait', async () => (await ringOf(member)).waiting);
  const { stdout } = await member.host.pathgauge(['status', '--data', dataOf(member)]);
  const silent = ring.members.filter((other) => !minority.includes(other)).map(({ name }) => name);
  expect(stdout.replaceAll(/\s+/g, ' ')).toMatch(
    new RegExp(`needs 3 of the 5 voters, and there is no answer from .*${silent.join('.*')}`),
  );
  expect(ring.tests(startMs).filter((test) => minority.includes(test.member))).toEqual([]);
  await heal();
  return member;
}

describe.runIf(needs('lab', 'tcpdump', 'nft'))(
  'a ring of five agents',
  { timeout: 300_000 },
  () => {
    it('runs no two tests at once while its holder is killed, paused and cut off', () =>
      withLab(async (lab) => {
        const ring = await LabRing.start(lab, { size: 5, testMs: 300, ring: { timeout: '2s' } });
        const lost = [];
        for (const fault of [killHolder, pauseHolder, cutOffHolder]) lost.push(await fault(ring));
        await ring.everyoneMeasures();
        expect(overlapsIn(ring.tests())).toEqual([]);

        // The same tests without the ring do overlap, and the same captures show it.
        ring.edit((mesh) => {
          delete mesh.rings;
          mesh.tasks.bulk = { ...mesh.tasks.bulk, ring: undefined, every: '1s' };
        });
        await ring.until('an overlap without the ring', (tests) => overlapsIn(tests).length > 0);

        await Promise.all(ring.members.map(({ agent }) => agent.kill()));
        const stored = await Promise.all(ring.members.map((member) => recordsIn(dataOf(member))));
        const regenerations = stored
          .flat()
          .filter((record) => record.turn?.event === 'regenerated')
          .map((record) => record.turn);
        for (const { name } of lost)
          expect(regenerations).toContainEqual(expect.objectContaining({ member: name }));
      }));
  },
);
