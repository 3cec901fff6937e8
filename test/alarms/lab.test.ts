import { describe, expect, it } from 'vitest';
import { needs, withLab } from '../lab/index.js';
import { FULL_QUEUE_NS, lose, LOSS_RATIO, overload, powerOff, reroute } from './lab-faults.js';
import { HOPS, LabSite, pathOf } from './lab-site.js';

const notify = ['mail', 'hook', 'trap'];
const holds = { window: '3s', 'clear-for': '1s', gather: '1s' };

// The recommended rules, with seconds for minutes.
const RULES = {
  queue: { figure: 'queueing', above: '20ms', clear: '10ms', for: '2s', ...holds, notify },
  loss: {
    ...{ figure: 'loss', above: '5%', clear: '1%', for: '5s', ...holds },
    ...{ unless: 'queue', notify: [...notify, 'trace'] },
  },
  route: { on: 'route', gather: '3s', notify },
  dead: { on: 'dead-host', for: '8s', 'clear-for': '1s', notify },
};

const EASTWARD = ['ams>fra', 'ams>lon'];
const SHARED_LINK = {
  suspects: [{ links: [{ from: HOPS.west, to: HOPS.east }], explains: 2 }],
  ties: [],
};
/** The time between two traces, and as much again for a busy machine. */
const SLACK_MS = 4000;

const pathsOf = ({ paths }) => paths.map(pathOf).sort();
const symptomOf = ({ symptoms }, name) => symptoms.find(({ figure }) => figure === name);

/** Keeps a fault until its alarm is raised and `meanwhile` is done, then awaits the recovery. */
async function suffer(site, rule, fault, meanwhile) {
  const notice = (state) =>
    site.until(`the ${rule} alarm to be ${state}`, () =>
      site.listeners
        .posts()
        .map(({ body }) => body)
        .find((body) => body.rule === rule && body.state === state),
    );
  const startMs = Date.now();
  const repair = await fault(site);
  const injectedMs = Date.now();
  const raised = await notice('raised');
  await meanwhile?.();
  const repairMs = Date.now();
  await repair();
  const cleared = await notice('cleared');
  expect(cleared.alarm).toBe(raised.alarm);
  expect(Date.parse(raised.at)).toBeGreaterThan(startMs);
  expect(Date.parse(cleared.at)).toBeGreaterThan(repairMs);
  return { raised, cleared, startMs, injectedMs, repairMs };
}

/** The one finding that began with the fault, and ended after its repair. */
function findingOn(findings, { startMs, injectedMs, repairMs }, cause) {
  const own = findings.filter((finding) => finding.cause === cause);
  expect(own, findings.map(({ sentence }) => sentence).join('\n')).toHaveLength(1);
  const [finding] = own;
  expect(finding.startMs).toBeGreaterThan(startMs - SLACK_MS);
  expect(finding.startMs).toBeLessThan(injectedMs + SLACK_MS);
  expect(finding.endMs).toBeGreaterThan(repairMs - SLACK_MS);
  return finding;
}

function checkQueue(findings, fault) {
  const finding = findingOn(findings, fault, 'congestion');
  expect(finding).toMatchObject({ direction: 'one-way', location: SHARED_LINK });
  expect([finding, fault.cleared].map(pathsOf)).toEqual([EASTWARD, EASTWARD]);
  expect(fault.raised.diagnosis).toContain(`congestion on the link into ${HOPS.east}.`);
  for (const path of finding.paths) {
    expect(symptomOf(path, 'queueing').after).toBeGreaterThan(FULL_QUEUE_NS / 2);
    expect(symptomOf(path, 'queueing').after).toBeLessThan(FULL_QUEUE_NS * 2);
  }
}

function checkLoss(findings, fault) {
  const finding = findingOn(findings, fault, 'loss');
  expect(finding).toMatchObject({ direction: 'one-way', location: SHARED_LINK });
  expect([finding, fault.cleared].map(pathsOf)).toEqual([EASTWARD, EASTWARD]);
  expect(fault.raised.diagnosis).toContain(`loss without queueing on the link into ${HOPS.east}.`);
  for (const path of finding.paths) {
    expect(Math.abs(symptomOf(path, 'loss').after - LOSS_RATIO)).toBeLessThan(0.12);
  }
}

function checkRoute(findings, fault) {
  const finding = findingOn(findings, fault, 'route');
  expect([finding, fault.cleared].map(pathsOf)).toEqual([EASTWARD, EASTWARD]);
  expect(finding.direction).not.toBe('both');
  expect(fault.raised.diagnosis).toContain(`a new route through ${HOPS.detour}`);
  for (const { route } of finding.paths) {
    expect(route).toMatchObject({ removed: [HOPS.east], added: [HOPS.detour, HOPS.eastByDetour] });
  }
}

function checkDeath(findings, fault) {
  const finding = findingOn(findings, fault, 'host');
  expect(finding).toMatchObject({ host: 'lon', direction: 'both' });
  expect(pathsOf(finding)).toEqual(['ams>lon', 'lon>ams']);
  expect(fault.raised.host).toBe('lon');
  expect(fault.raised.diagnosis).toContain('host lon is down or cut off');
}

/** Each receiver, and the archive, has one alarm and one recovery for each rule, and no more. */
async function checkNotices(site) {
  const { mails, posts, traps } = site.listeners;
  const due = Object.keys(RULES).flatMap((rule) => [`${rule} raised`, `${rule} cleared`]);
  const told = ({ rule, state }) => `${rule} ${state}`;
  const history = await site.read('alarms', '--history');
  expect(history.map(told), history.map(({ summary }) => summary).join('\n')).toEqual(due);
  await site.until('every notice', () => [mails, traps].every((got) => got().length >= due.length));
  const mailed = ({ subject, body }) =>
    `${/^Rule: +(.*)/m.exec(body)[1]} ${subject.includes('CLEARED') ? 'cleared' : 'raised'}`;
  const trapped = ({ pgAlarmRule, trap }) =>
    `${pgAlarmRule} ${trap.replace('pgAlarm', '').toLowerCase()}`;
  expect(posts().map(({ body }) => told(body))).toEqual(due);
  expect(mails().map(mailed)).toEqual(due);
  expect(traps().map(trapped)).toEqual(due);
}

describe.runIf(needs('lab', 'nft', 'tc', 'snmptrapd'))('a mesh with routers', () => {
  it(
    'raises one alarm for a queue, loss, a new route and a dead host, and explains each',
    () =>
      withLab(async (lab) => {
        const site = await LabSite.start(lab, RULES);
        try {
          await site.measured(4);
          const queue = await suffer(site, 'queue', overload, () => site.measured(3));
          const loss = await suffer(site, 'loss', lose);
          const route = await suffer(site, 'route', reroute);
          const death = await suffer(site, 'dead', powerOff);
          await site.measured(3);

          await checkNotices(site);
          const findings = await site.read('diagnose', '--since', '1h');
          checkQueue(findings, queue);
          checkLoss(findings, loss);
          checkRoute(findings, route);
          checkDeath(findings, death);
          expect(findings.map(({ sentence }) => sentence)).toHaveLength(4);

          // The queue dropped enough for an alarm of its own, had the loss rule not yielded.
          const period = { since: new Date(queue.injectedMs), until: new Date(queue.repairMs) };
          const queued = await site.records({ task: 'owd', source: 'ams', ...period });
          expect(queued.filter(({ packets }) => packets?.lost > 0.05 * packets?.sent)).not.toEqual(
            [],
          );

          const followUps = await site.records({ task: 'closer' });
          expect(followUps.length).toBe(loss.raised.pathCount);
          for (const record of followUps) {
            expect(EASTWARD).toContain(pathOf(record));
            expect(Date.parse(record.start)).toBeGreaterThanOrEqual(Date.parse(loss.raised.at));
            expect(record.route.reached).toBe(true);
          }
        } finally {
          await site.close();
        }
      }),
    300_000,
  );
});
