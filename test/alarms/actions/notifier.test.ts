import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { FollowUpDesk } from '../../../src/alarms/actions/follow-up/desk.js';
import { FollowUpRunner } from '../../../src/alarms/actions/follow-up/runner.js';
import { lettersOf } from '../../../src/alarms/actions/letters.js';
import { Notifier } from '../../../src/alarms/actions/notifier.js';
import { openArchive } from '../../../src/archive/archive.js';
import { Collector } from '../../../src/archive/collector/collector.js';
import { collectorOptions } from '../../../src/archive/collector/options.js';
import { Deliver, Receipt } from '../../../src/archive/delivery/protocol.js';
import { Logs } from '../../../src/log/log.js';
import { Agent } from '../../../src/mesh/agent/agent.js';
import { agentOptions } from '../../../src/mesh/agent/options.js';
import { assignmentsOf, loadMesh } from '../../../src/mesh/mesh.js';
import { Scheduler } from '../../../src/mesh/scheduler/scheduler.js';
import { resolveOptions } from '../../../src/options/table.js';
import { defineMessage } from '../../../src/protocols/peer/message.js';
import { contentOf } from '../../archive/collector/site.js';
import { listenForMail, listenForWebhooks } from '../listeners.js';
import { closing, eventually, folderWith, meshWith, noticeOf } from './support.js';

const silent = new Logs(undefined, { write() {} });
const newArchive = () => closing(openArchive({ data: folderWith() }));
const alarmsOf = ({ received }) => received.map(({ body }) => body.alarm);

async function notifierOf(archive, mesh, { limits, followUp } = {}) {
  const lines = [];
  const log = new Logs(undefined, { write: (line) => lines.push(JSON.parse(line).msg) }).of('it');
  const notifier = await closing(
    new Notifier({
      ...{ archive, topic: 'test', actions: () => mesh.actions, followUp, log },
      limits: { firstRetry: 1e6, longestRetry: 20e6, ...limits },
    }),
  );
  await notifier.start();
  const post = (alarms, keep = (notes) => archive.keepNotes('test', notes)) => {
    const actions = [...mesh.actions.keys()];
    const postings = alarms.map((alarm) => ({ notice: noticeOf({ alarm }), actions }));
    return notifier.queue(postings, keep);
  };
  const until = (...actions) =>
    eventually(() => expect(notifier.status().actions).toMatchObject(actions));
  return Object.assign(notifier, { lines, post, until });
}

/** Answers with `status`, and lists in `taken` what it has accepted. */
async function hookOf(status) {
  const hook = { status, taken: [] };
  const answer = (response, { body }) => {
    const given = hook.script?.shift() ?? hook.status;
    if (given === 200) hook.taken.push(body.alarm);
    if (given) response.writeHead(given).end();
  };
  Object.assign(hook, await closing(listenForWebhooks({ answer })));
  return Object.assign(hook, { keys: { type: 'webhook', url: hook.url } });
}

describe('the notifier', () => {
  it('keeps the order through failures and a restart, while other actions go on', async () => {
    const [archive, down, hung, good] = await Promise.all([
      newArchive(),
      ...[503, 0, 200].map(hookOf),
    ]);
    const mesh = await meshWith({ down: down.keys, hung: hung.keys, good: good.keys });
    const alarms = [...'abcdefghijkl'];
    const first = await notifierOf(archive, mesh, { limits: { farewell: 1e6 } });
    await archive.keepNotes('test', new Map([['other', 'kept']]));
    await first.post(alarms);
    const error = expect.stringMatching(/503/);
    await first.until({ waiting: 12, error }, { waiting: 12 }, { waiting: 0, sent: 12 });
    expect(first.status().problems[0]).toMatch(/down fails, with 12 waiting/);
    await first.close();
    expect(new Set(alarmsOf(down))).toEqual(new Set('a'));

    down.status = hung.status = 200;
    const second = await notifierOf(archive, mesh);
    await second.post(['m']);
    await second.until(...Array(3).fill({ waiting: 0, error: null }));
    for (const { taken } of [down, hung, good]) expect(taken).toEqual([...alarms, 'm']);
    expect([...(await archive.notes('test')).keys()]).toEqual(['other']);
  });

  it('delivers all that is not rejected, once and in order, whatever the answers', async () => {
    const [archive, hook] = await Promise.all([newArchive(), hookOf(200)]);
    const notifier = await notifierOf(archive, await meshWith({ hook: hook.keys }));
    const setbacks = fc.array(fc.constantFrom(302, 404, 429, 500), { maxLength: 2 });
    const fates = fc.array(fc.tuple(setbacks, fc.constantFrom(200, 400)), { maxLength: 4 });
    const property = fc.asyncProperty(fates, async (answers) => {
      Object.assign(hook, { taken: [], script: answers.flat(2) });
      const alarms = answers.map((_, index) => `alarm ${index}`);
      await notifier.post(alarms);
      await notifier.until({ waiting: 0 });
      expect(hook.taken).toEqual(alarms.filter((_, index) => answers[index][1] === 200));
      expect(hook.script).toEqual([]);
    });
    await fc.assert(property, { numRuns: 10 });
  });

  it('sends nothing that was not stored', async () => {
    const [archive, hook] = await Promise.all([newArchive(), hookOf(200)]);
    const notifier = await notifierOf(archive, await meshWith({ hook: hook.keys }));
    await expect(notifier.post(['a'], () => Promise.reject(new Error('full')))).rejects.toThrow();
    await notifier.post(['b']);
    await notifier.until({ waiting: 0 });
    expect(hook.taken).toEqual(['b']);
  });

  it('gives up what is too many, too old or without an action, and says so', async () => {
    const [archive, hook] = await Promise.all([newArchive(), hookOf(503)]);
    const mesh = await meshWith({ hook: hook.keys });
    const notifier = await notifierOf(archive, mesh, { limits: { waiting: 3 } });
    await notifier.post([...'abcde']);
    hook.status = 200;
    await notifier.until({ waiting: 0, dropped: 2 });
    expect(hook.taken).toEqual([...'ade']);

    hook.status = 503;
    await notifier.post(['old']);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_401_000);
    onTestFinished(() => clock.mockRestore());
    await notifier.until({ waiting: 0, dropped: 3 });
    expect(notifier.status().problems).toEqual([expect.stringMatching(/given up.*older than/)]);
    await notifier.post(['orphan']);
    mesh.actions.clear();
    await eventually(async () => expect((await archive.notes('test')).size).toBe(0));
    expect(notifier.lines.join()).toMatch(/At most 3 can wait.*older than.*no longer names/);
  });

  it('lets no full mailbox hold up another', async () => {
    const full = Object.assign(new Error('Full'), { responseCode: 452 });
    const onRcptTo = ({ address }, _, done) => done(address === 'full@a.test' && full);
    const { port, received } = await closing(listenForMail({ onRcptTo }));
    const to = ['full@a.test', 'noc@a.test'];
    const mail = { type: 'mail', server: `127.0.0.1:${port}`, from: 'a@a.test', to };
    const notifier = await notifierOf(await newArchive(), await meshWith({ mail }));
    await notifier.post(['a', 'b']);
    await notifier.until({ waiting: 2, sent: 2 });
    expect(received.map((each) => each.to)).toEqual([['noc@a.test'], ['noc@a.test']]);
  });
});

describe('a follow-up', () => {
  const tasks = {
    route: { test: 'trace', onDemand: true },
    load: { test: 'host', onDemand: true },
    hades: { test: 'delay' },
  };

  it('runs on a real agent at the order of a real collector, which gets its record', async () => {
    const folder = folderWith({ key: 'ab'.repeat(32) });
    const [file, central] = [join(folder, 'mesh.json'), join(folder, 'central')];
    const content = {
      key: 'key',
      hosts: { ams: '127.0.0.1', fra: { address: '127.0.0.2', agent: false } },
      tasks: { route: { test: 'trace', to: 'fra', onDemand: true } },
      actions: { trace: { type: 'test', task: 'route' } },
    };
    writeFileSync(file, JSON.stringify(content));
    const local = { bind: '127.0.0.1', web: false };
    const settings = resolveOptions(collectorOptions, { ...local, port: 0, data: central });
    const collector = await closing(Collector.start(file, settings, silent));
    const followUp = collector.followUps.ask;
    const notifier = await notifierOf(await newArchive(), await loadMesh(file), { followUp });
    await notifier.post(['loss']);

    const own = join(folder, 'agent.json');
    writeFileSync(own, JSON.stringify({ ...content, collector: `127.0.0.1:${collector.port}` }));
    const ports = { owampPort: 0, twampPort: 0, stampPort: 0, linkPort: 0 };
    const options = resolveOptions(agentOptions, { ...local, ...ports, data: join(folder, 'ams') });
    const agent = await closing(Agent.start(own, 'ams', options, silent));
    await notifier.until({ waiting: 0, sent: 1 });
    await eventually(() => expect(agent.status().delivery.delivered).toBe(1));
    expect((await contentOf(central)).records).toMatchObject([
      { test: 'trace', task: 'route', status: 'ok', destination: { name: 'fra' } },
    ]);
    expect(agent.status().tasks).toMatchObject([{ schedule: 'on demand', runs: 1, next: null }]);
  });

  it("goes to the alarm's paths when it is raised, or to a dead host", async () => {
    const [trace, load] = ['route', 'load'].map((task) => ({ type: 'test', task }));
    const { actions } = await meshWith({ trace, load }, { tasks });
    const pathsOf = (name, changes) =>
      lettersOf(actions.get(name), noticeOf(changes)).map(({ path }) => Object.values(path).join());
    expect(pathsOf('trace')).toEqual(['ams,fra']);
    expect(pathsOf('load')).toEqual(['ams']);
    expect(pathsOf('trace', { state: 'cleared' })).toEqual([]);
    expect(pathsOf('trace', { paths: [], host: 'lon' })).toEqual(['ams,lon', 'fra,lon']);
  });

  it("is held to the agent's own tasks and to its rates", async () => {
    const mesh = await meshWith(undefined, { tasks });
    const scheduler = new Scheduler({ execute: async function* () {}, emit() {} });
    onTestFinished(() => scheduler.stop());
    scheduler.apply(mesh, assignmentsOf(mesh, 'ams'));
    let now = 0n;
    const runner = new FollowUpRunner('ams', scheduler, silent.of('it'), () => now);
    const take = async (id, task, to) => {
      await new Promise(setImmediate);
      return runner.take({ id, task, to }).verdict;
    };
    expect(await take('a', 'other', 'fra')).toBe('refused');
    expect(await take('a', 'route', '192.0.2.9')).toBe('refused');
    expect(await take('a', 'hades', 'fra')).toBe('refused');
    expect(await take('a', 'route', 'fra')).toBe('started');
    expect(await take('a', 'route', 'fra')).toBe('started');
    expect(await take('b', 'route', 'fra')).toBe('later');
    expect(scheduler.jobOf('route', 'fra').counts.runs).toBe(1);
    // Once a second for just under an hour.
    for (let second = 1; second < 3600; second++) {
      now += 1_000_000_000n;
      await take(`at ${second}`, 'route', 'fra');
    }
    expect(scheduler.jobOf('route', 'fra').counts.runs).toBe(200);
    await expect(runner.ask({ id: 'c', task: 'route', from: 'lon' })).rejects.toThrow(/collector/);
  });

  it('leaves older agents and collectors working', async () => {
    const hello = { agent: 'ams', passing: false, backlog: 0, bytes: 0 };
    const [agent, passing, backlog, bytes] = [z.string(), z.boolean(), z.int(), z.int()];
    const OldDeliver = defineMessage('deliver', { agent, passing, backlog, bytes });
    const OldReceipt = defineMessage('receipt', {
      refused: z.array(z.object({ index: z.int(), reason: z.string() })),
    });
    const refused = [{ index: 1, reason: 'why' }];
    const news = { followUps: true, answers: [{ id: 'a', verdict: 'started' }] };
    expect(OldDeliver.decode(Deliver.encode({ ...hello, ...news }))).toEqual(hello);
    const orders = [{ id: 'a', task: 'route' }];
    expect(OldReceipt.decode(Receipt.encode({ refused, orders }))).toEqual({ refused });
    expect(Receipt.decode(OldReceipt.encode({ refused }))).toEqual({ refused });

    const desk = new FollowUpDesk();
    const asked = desk.ask({ ...orders[0], from: 'ams' }, new AbortController().signal);
    expect(desk.exchange({ ...hello, agent: 'fra', ...news })).toEqual([]);
    // The order is repeated until it is answered, since a receipt can get lost.
    for (const round of [1, 2]) {
      expect(desk.exchange({ ...hello, followUps: true }), `round ${round}`).toEqual(orders);
    }
    expect(desk.exchange(Deliver.decode(OldDeliver.encode(hello)))).toEqual([]);
    await expect(asked).rejects.toMatchObject({ code: 'rejected' });
  });
});

describe('the mesh file', () => {
  const mail = { type: 'mail', server: 'mail.test', from: 'a@a.test', to: 'b@a.test' };
  const login = { user: 'a', passwordFile: 'p' };
  const hook = { type: 'webhook', url: 'https://chat.test/' };

  it.each([
    [{}, 'starttls', 25],
    [login, 'starttls', 587],
    [{ server: 'mail.test:465' }, 'implicit', 465],
    [{ server: 'localhost' }, 'off', 25],
  ])('picks TLS and the port for %j', async (keys, tls, port) => {
    const { actions } = await meshWith({ it: { ...mail, ...keys } });
    expect(actions.get('it')).toMatchObject({ tls, server: { port } });
  });

  it.each([
    [{ type: 'mial' }, /no type of action "mial".*mail/],
    [{ ...mail, to: 'b@a.test\r\nBcc: c@a.test' }, /not one bare address/],
    [{ ...mail, to: 'b@a.test, c@a.test' }, /Write a list/],
    [{ ...mail, to: [] }, /1 to 20/],
    [{ ...mail, user: 'a' }, /"password-file" is missing/],
    [{ ...mail, ...login, tls: 'off' }, /in the clear/],
    [{ ...hook, urlFile: 'u' }, /either "url" or "url-file"/],
    [{ ...hook, secretFile: 's', secretHeader: 'X-Key: 1' }, /only the name of a header/],
    [{ type: 'trap' }, /"server" is missing/],
    [{ type: 'test', task: 'hade' }, /no task "hade".*hades/],
    [{ type: 'test', task: 'hades' }, /is continuous/],
  ])('refuses %j', async (keys, message) => {
    const tasks = { hades: { test: 'delay' } };
    await expect(meshWith({ it: keys }, { tasks })).rejects.toThrow(message);
  });

  it('refuses a task that is both on demand and timed', async () => {
    const tasks = { route: { test: 'trace', onDemand: true, every: '1m' } };
    await expect(meshWith({}, { tasks })).rejects.toThrow(/either "on-demand" or "every"/);
  });
});
