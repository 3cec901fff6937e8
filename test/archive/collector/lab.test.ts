import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { needs, pathgaugeArgv, withLab } from '../../lab/index.js';
import { contentOf, writeKey, writeMesh } from './site.js';

const FEEDER = fileURLToPath(new URL('../delivery/feeder.js', import.meta.url));
const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 200 });

async function ready(child) {
  await child.waitFor(/"ready"/);
  return child;
}

/** Starts a program with a small tmpfs on `data`, which only it can see. */
function onSmallDisk(host, data, argv) {
  mkdirSync(data);
  const script = 'mount -t tmpfs -o size=8m none "$0" && exec "$@"';
  const child = host.spawn(['sh', '-c', script, data, ...argv]);
  const filler = `/proc/${child.pid}/root${data}/filler`;
  return Object.assign(child, {
    fill: () => expect(() => writeFileSync(filler, Buffer.alloc(8 << 20))).toThrow(/ENOSPC/),
    free: () => rmSync(filler),
  });
}

function feed(feeder, line) {
  const answered = feeder.records.length;
  feeder.stdin.write(`${line}\n`);
  return feeder.waitFor(({ records }) => records[answered]);
}

describe.runIf(needs('lab')).concurrent('the collector in the lab', () => {
  it('gets every stored record once, through SIGKILLs and a cut link', () =>
    withLab(async (lab) => {
      const hosts = await lab.bridge(2);
      writeKey(lab.directory);
      const busy = Array.from({ length: 12 }, (_, n) => [
        `load${n}`,
        { test: 'host', every: '1s' },
      ]);
      const mesh = writeMesh(lab.directory, {
        collector: 'central',
        tasks: {
          stream: { test: 'delay', interval: '20ms', timeout: '100ms', report: '1s' },
          ...Object.fromEntries(busy),
        },
      });
      const [ams, fra, central] = ['ams', 'fra', 'central'].map((n) => join(lab.directory, n));
      const starters = [
        () => hosts[0].spawnPathgauge(['agent', mesh, '--as', 'ams', '--data', ams]),
        () => hosts[1].spawnPathgauge(['agent', mesh, '--as', 'fra', '--data', fra]),
        () => hosts[0].spawnPathgauge(['collector', mesh, '--data', central]),
      ];
      hosts[0].setNames({ central: hosts[0].address });
      const running = await Promise.all(starters.map((start) => ready(start())));
      await running[1].waitFor(/did not resolve/);
      hosts[1].setNames({ central: hosts[0].address });
      await eventually(async () => {
        const { records } = await contentOf(central);
        expect(new Set(records.map(({ source }) => source.name)).size).toBe(2);
      });

      // Cut one way, so that a batch can still arrive while its acknowledgement is lost.
      const mend = await hosts[1].filter('tcp sport 8611 drop');
      await eventually(async () => expect((await contentOf(fra)).backlog).toBeGreaterThan(0));
      const seed = Number(process.env.FC_SEED ?? 7);
      const pauses = fc.sample(fc.noBias(fc.integer({ min: 0, max: 1200 })), { seed, numRuns: 6 });
      await Promise.all(
        starters.map(async (start, victim) => {
          for (const round of [0, 1]) {
            await sleep(pauses[2 * victim + round]);
            expect((await running[victim].kill('SIGKILL')).signal).toBe('SIGKILL');
            running[victim] = await ready(start());
          }
        }),
      );
      await mend();

      // The agents go on with nothing to measure, and so empty their outboxes.
      writeMesh(lab.directory, {
        collector: 'central',
        tasks: { load: { test: 'host', cron: '0 0 29 2 *' } },
      });
      await Promise.all(running.map((child) => child.waitFor(/reloaded/i)));
      await eventually(async () => {
        for (const data of [ams, fra]) expect((await contentOf(data)).backlog).toBe(0);
      });
      for (const child of running) expect((await child.kill()).code).toBe(0);
      const [one, other, all] = await Promise.all([ams, fra, central].map(contentOf));
      expect(all.ids).toEqual([...one.ids, ...other.ids].sort());
      expect(all.rolledUp).toBe(all.ids.length);
      expect(all.ids.length).toBeGreaterThan(24);
      expect(running[2].stderr).toContain('"stopped"');
    }));

  it("loses nothing when the collector's disk is full, and says why at both ends", () =>
    withLab(async (lab) => {
      const host = await lab.host();
      writeKey(lab.directory);
      const mesh = writeMesh(lab.directory, { collector: '127.0.0.1' });
      const data = join(lab.directory, 'central');
      const collector = onSmallDisk(host, data, pathgaugeArgv(['collector', mesh, '--data', data]));
      const feeder = host.spawn([process.execPath, FEEDER, mesh, join(lab.directory, 'ams')]);
      await ready(collector);
      expect(await feed(feeder, '5')).toMatchObject({ delivered: 5 });
      collector.fill();
      const full = await feed(feeder, '20');
      expect(full).toMatchObject({ delivered: 5, backlog: 20, refused: 0 });
      expect(full.error).toMatch(/^Collector 127.0.0.1:8611: The disk .* is full/);
      await collector.waitFor(/The disk .* is full/);
      collector.free();
      expect(await feed(feeder, '0')).toMatchObject({ delivered: 25, backlog: 0, error: null });
      const copy = join(lab.directory, 'copy');
      collector.pause();
      await host.must(['cp', '-r', `/proc/${collector.pid}/root${data}`, copy]);
      expect(await contentOf(copy)).toMatchObject({ ids: { length: 25 }, rolledUp: 25 });
    }));

  it("holds a bounded amount in memory while the agent's disk is full", () =>
    withLab(async (lab) => {
      const host = await lab.host();
      const mesh = writeMesh(lab.directory, { key: undefined });
      const data = join(lab.directory, 'ams');
      const feeder = onSmallDisk(host, data, [process.execPath, FEEDER, mesh, data]);
      await feed(feeder, '1');
      feeder.fill();
      const full = await feed(feeder, '20');
      expect(full.error).toMatch(/is full.*held in memory: 20 /);
      feeder.free();
      expect(await feed(feeder, '0')).toMatchObject({ stored: 21, held: 0, error: null });
      feeder.fill();
      await feed(feeder, '1');
      expect(await feed(feeder, '10004')).toMatchObject({ held: 10_000, dropped: 5 });
      await feeder.waitFor(/New records are being dropped/);
    }));
});
