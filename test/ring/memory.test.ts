import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { RingStore } from '../../src/ring/memory.js';

const memory = {
  generation: 3,
  ballot: 17,
  settled: 16,
  promise: { to: 'ams', leaseNs: 2.5e9 },
  electorate: { ballot: 4, step: 1, sets: [{ members: ['ams', 'fra'] }] },
};

function setUp() {
  const data = mkdtempSync(join(tmpdir(), 'ring-memory-'));
  onTestFinished(() => rmSync(data, { recursive: true }));
  const lines = [];
  const open = () => RingStore.open(data, { warn: (line) => lines.push(line) });
  return { data, folder: join(data, 'rings'), lines, open };
}

it('keeps rings apart and inside its folder, whatever their names', async () => {
  const { data, folder, lines, open } = setUp();
  const names = ['.', '..', '../up', 'a.b', 'a_b', 'addresses', '環'.repeat(64)];
  const store = open();
  expect(store.load('.')).toBeUndefined();
  await Promise.all(names.map((name, ballot) => store.save(name, { ...memory, ballot })));
  expect(names.map((name) => open().load(name))).toEqual(
    names.map((_name, ballot) => ({ ...memory, ballot })),
  );
  expect(readdirSync(data)).toEqual(['rings']);
  expect(readdirSync(folder)).toHaveLength(names.length);
  expect(lines).toEqual([]);
});

it('applies changes in the order of the calls', async () => {
  const { open } = setUp();
  const store = open();
  const saves = [1, 2, 3, 4].map((ballot) => store.save('core', { ...memory, ballot }));
  expect(store.load('core').ballot).toBe(4);
  await Promise.all(saves);
  expect(open().load('core').ballot).toBe(4);
});

it.each([
  ['empty', () => ''],
  ['cut short', (text) => text.slice(0, 40)],
  ['out of range', (text) => text.replace('17', '-17')],
  ['of a newer version', (text) => text.replace('"version":1', '"version":2')],
])('sets aside a file that is %s', async (_what, damage) => {
  const { folder, lines, open } = setUp();
  await open().save('core', memory);
  const file = join(folder, readdirSync(folder)[0]);
  const damaged = damage(readFileSync(file, 'utf8'));
  writeFileSync(file, damaged);
  expect([open().load('core'), open().load('core')]).toEqual([undefined, undefined]);
  expect(lines).toEqual([expect.stringContaining(file)]);
  expect(readFileSync(`${file}.damaged`, 'utf8')).toBe(damaged);
});

it('rejects a save that fails, and recovers', async () => {
  const { folder, open } = setUp();
  const store = open();
  writeFileSync(folder, '');
  await expect(store.save('core', memory)).rejects.toThrow(`Cannot write ${folder}`);
  rmSync(folder);
  await store.save('core', memory);
  expect(open().load('core')).toEqual(memory);
});
