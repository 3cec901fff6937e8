import { readFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { stats } from '../../src/index.js';
import { decodeOwp } from '../../src/owp/session.js';
import { recordSchema } from '../../src/record/schema.js';
import { needs, referencePath } from '../lab/index.js';
import { printed } from './printed.js';
import { bytesOf } from './sessions.js';

const NAMES = ['all-lost', 'clean', 'duplicates', 'groups-ipv6', 'loss', 'reordering', 'skipped'];
const read = (name) => readFileSync(referencePath('owp', name));
vi.stubEnv('TZ', 'UTC');

describe.runIf(needs('reference')).each(NAMES)('%s.owp', (name) => {
  it.each([
    ['raw', ['-R']],
    ['summary', ['-M']],
    ['report', []],
  ])('prints the %s text of owstats', (kind, words) => {
    expect(printed(decodeOwp(read(`${name}.owp`)), words)).toBe(
      String(read(`${name}.${kind}.txt`)),
    );
  });

  it('is written back byte for byte', () => {
    expect(bytesOf(decodeOwp(read(`${name}.owp`)))).toEqual(read(`${name}.owp`));
  });

  it('gives the expected record, and the same one each time', async () => {
    const { packets, delayNs } = JSON.parse(read('expected.json'))[`${name}.owp`];
    const record = recordSchema.parse(await stats(referencePath('owp', `${name}.owp`)));
    expect(record.packets).toMatchObject(packets);
    expect(record.status).toBe(name === 'skipped' ? 'partial' : 'ok');
    expect(record.delayNs === null).toBe(delayNs === null);
    for (const [key, ns] of Object.entries(delayNs ?? {})) {
      expect(Math.abs(record.delayNs[key] - ns)).toBeLessThanOrEqual(2);
    }
    expect(await stats(referencePath('owp', `${name}.owp`))).toEqual(record);
  });
});
