import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { LogFollower } from '../../../src/archive/ingest/log-follower.js';
import { scratch } from '../storage/support.js';

/** A log whose lines are noted as they are handed over, doubles too. */
function site() {
  const folder = scratch();
  const log = join(folder, 'transfer.log');
  const notes = new Map();
  const [seen, warnings] = [[], []];
  const reader = {
    archive: {
      notes: async () => notes,
      keepNotes: async (_topic, changes) => changes.forEach((text, key) => notes.set(key, text)),
    },
    format: { maxLineBytes: 2000 },
    store: async (_name, lines) => void seen.push(...lines),
    warn: (message) => warnings.push(message),
  };
  let follower = new LogFollower(log, reader);
  let rotations = 0;
  onTestFinished(() => follower.close());
  const rotated = () => `${log}.${++rotations}`;
  const age = (path) => fs.utimesSync(path, 1e9 + rotations, 1e9 + rotations);
  return {
    folder,
    log,
    reader,
    seen,
    warnings,
    age,
    texts: () => seen.map(({ text }) => text),
    write: (text, path = log) => fs.appendFileSync(path, text),
    poll: () => follower.poll(),
    async restart() {
      await follower.save();
      await follower.close();
      follower = new LogFollower(log, reader);
    },
    rename: () => fs.renameSync(log, rotated()),
    copyTruncate() {
      fs.copyFileSync(log, rotated());
      fs.truncateSync(log);
    },
    compress() {
      const path = `${rotated()}.gz`;
      fs.writeFileSync(path, gzipSync(fs.readFileSync(log)));
      age(path);
      fs.rmSync(log);
    },
  };
}

describe('following a log', () => {
  it('hands over each line once, in any order of writes, rotations and restarts', async () => {
    const steps = ['write', 'write', 'poll', 'restart', 'rename', 'copyTruncate', 'compress'];
    await fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...steps), { minLength: 8 }), async (plan) => {
        const server = site();
        const written = [];
        for (const step of plan) {
          server.write('');
          if (step !== 'write') await server[step]();
          else server.write(`${written[written.push(`line ${written.length}`) - 1]}\n`);
        }
        await server.poll();
        await server.restart();
        expect(server.texts().sort()).toEqual(written.sort());
      }),
      { numRuns: 40 },
    );
  });

  it('waits for the end of a line, and counts lines across a restart', async () => {
    const { write, poll, restart, seen } = site();
    write('one\r\n\r\ntw');
    await poll();
    await restart();
    write(`o\r\n${'x'.repeat(600_000)}\nthree\n`);
    await poll();
    expect(seen).toEqual([
      { number: 1, text: 'one' },
      { number: 3, text: 'two' },
      { number: 4, fault: 'The line is longer than 2000 bytes.' },
      { number: 5, text: 'three' },
    ]);
  });

  it('sees a truncation after which the log has outgrown its old size and begins alike', async () => {
    const { log, write, poll, texts } = site();
    const first = 'a'.repeat(100);
    write(`${first}\nold\n`);
    await poll();
    fs.writeFileSync(log, `${first}\nnew\nmore\n`);
    await poll();
    expect(texts()).toEqual([first, 'old', first, 'new', 'more']);
  });

  it.each(['transfer.log-20260301', 'elsewhere'])(
    'reads on where a session still writes to the old file, now %s',
    async (name) => {
      const { folder, log, write, poll, texts } = site();
      write('one\n');
      await poll();
      fs.renameSync(log, join(folder, name));
      write('two\n');
      await poll();
      write('late\n', join(folder, name));
      await poll();
      expect(texts()).toEqual(['one', 'two', 'late']);
    },
  );

  it('takes the unfinished last line of a rotated file once that is at rest', async () => {
    const { log, write, poll, rename, age, texts } = site();
    write('one\nlast');
    await poll();
    rename();
    age(`${log}.1`);
    await poll();
    await poll();
    expect(texts()).toEqual(['one', 'last']);
  });

  it('warns once of a missing log and of files that it cannot read, and goes on', async () => {
    const { log, write, poll, age, texts, warnings } = site();
    for (const suffix of ['.1.gz', '.2.xz', '.lock']) write('not a log\n', log + suffix);
    age(`${log}.1.gz`);
    await poll();
    write('one\n');
    await poll();
    expect(texts()).toEqual(['one']);
    expect(warnings).toEqual(
      [/^Waiting for/, /plain or in gzip/, /1.gz.*header/].map((each) =>
        expect.stringMatching(each),
      ),
    );
  });

  it('reads again what could not be stored', async () => {
    const { reader, write, poll, restart, texts } = site();
    const { store } = reader;
    write('one\n');
    reader.store = () => Promise.reject(new Error('full'));
    await expect(poll()).rejects.toThrow('full');
    reader.store = store;
    await restart();
    await poll();
    expect(texts()).toEqual(['one']);
  });
});
