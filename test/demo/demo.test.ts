import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Impairment } from '../../src/demo/impairment.js';
import { scratch } from '../analysis/fixture.js';
import { entryPoint, start } from '../cli/child.js';

const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 500 });

function demo(...args) {
  const run = start([entryPoint, 'demo', ...args]);
  onTestFinished(async () => {
    run.child.kill();
    await run.done;
  });
  return run;
}

const childrenOf = ({ pid }) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);

describe('pathgauge demo', () => {
  it('shows the impaired path, an alarm and a turning ring, and leaves nothing', async () => {
    const { child, done, shows } = demo();
    const [, url] = await shows('stdout', /Dashboard: (\S+)\n/);
    const [, folder] = await shows('stderr', /--data (\S+)/);
    const api = async (route) => (await fetch(`${url}api/v1/${route}`)).json();
    const daemons = childrenOf(child);
    expect(daemons).toHaveLength(5);
    expect(await (await fetch(url)).text()).toContain('<title>');

    await eventually(async () => {
      const { open } = await api('alarms');
      expect(open).toMatchObject([{ rule: 'queue', source: 'ams', destination: 'par' }]);
      const { hosts, paths } = await api('overview');
      expect(paths).toHaveLength(12);
      const sick = paths.filter(([, , state]) => state === 'bad');
      expect(sick.map((path) => path.slice(0, 2).map((at) => hosts[at].name))).toEqual([
        ['ams', 'par'],
      ]);
      const { records } = await api('records?test=udp');
      const senders = records.filter(({ status }) => status === 'ok').map((r) => r.source.name);
      expect(new Set(senders).size).toBeGreaterThan(1);
    });

    child.kill('SIGINT');
    expect((await done).status).toBe(0);
    expect([folder, ...daemons.map((pid) => `/proc/${pid}`)].filter(existsSync)).toEqual([]);
  });

  it('keeps out of a folder that holds other things', async () => {
    const folder = scratch();
    writeFileSync(join(folder, 'archive.sqlite'), '');
    const { status, stderr } = await demo('--data', folder).done;
    expect([status, readdirSync(folder)]).toEqual([2, ['archive.sqlite']]);
    expect(stderr).toContain('holds other files');
  });
});

describe('the relay', () => {
  it('delays and drops on the way out, and keeps the order', async () => {
    const [sender, echo] = [createSocket('udp4'), createSocket('udp4')];
    await once(echo.bind(0, '127.0.0.1'), 'listening');
    echo.on('message', (packet, { port }) => echo.send(packet, port, '127.0.0.1'));
    // For each packet: a draw for loss, then one for its wait.
    const draws = [0.5, 1, 0, 0.5, 0];
    const relay = await Impairment.start(echo.address().port, () => draws.shift());
    onTestFinished(() => [relay, sender, echo].forEach((each) => each.close()));
    relay.congested = true;
    const replies = [];
    const sentMs = performance.now();
    sender.on('message', (text) => replies.push([`${text}`, performance.now() - sentMs >= 40]));
    for (const text of ['slow', 'lost', 'quick']) sender.send(text, relay.port, '127.0.0.1');
    await vi.waitFor(() => expect(replies).toHaveLength(2), 10_000);
    expect(replies).toEqual([
      ['slow', true],
      ['quick', true],
    ]);
  });
});
