import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { FileWatch } from '../../../src/mesh/agent/file-watch.js';

const changes = {
  'a write in place': (at) => fs.writeFileSync(at('old/mesh'), 'longer'),
  'a rename over it': (at) => fs.renameSync(at('new/mesh'), at('old/mesh')),
  'its removal': (at) => fs.rmSync(at('old/mesh')),
  'a swapped link to its folder': (at) => {
    fs.symlinkSync('new', at('next'));
    fs.renameSync(at('next'), at('current'));
  },
};

it.each(Object.keys(changes))('reports %s once, when the file has settled', async (change) => {
  const root = fs.mkdtempSync(join(tmpdir(), 'pathgauge-watch-'));
  onTestFinished(() => fs.rmSync(root, { recursive: true }));
  const at = (path) => join(root, path);
  for (const folder of ['old', 'new']) {
    fs.mkdirSync(at(folder));
    fs.writeFileSync(at(`${folder}/mesh`), folder);
    fs.utimesSync(at(`${folder}/mesh`), 1, 1);
  }
  fs.symlinkSync('old', at('current'));
  const watch = new FileWatch();
  await watch.note(at('current/mesh'));
  expect(await watch.poll()).toBe(false);
  changes[change](at);
  expect([await watch.poll(), await watch.poll(), await watch.poll()]).toEqual([
    false,
    true,
    false,
  ]);
});
