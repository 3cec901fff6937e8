import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeReport, reportOf } from '../../../src/mesh/check.js';
import { meshSchema } from '../../../src/mesh/file/schema.js';
import { parseMesh } from '../../../src/mesh/mesh.js';

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const MESH_KEY = /^(hosts|tasks|rings|groups|collector|retention|log|serve|remote-?write):/im;
const examples = pages.flatMap((page) =>
  [...readFileSync(page, 'utf8').matchAll(/^( *)```ya?ml\n(.*?)^\1```/gms)]
    .map(([, indent, text]) => [page, text.replace(new RegExp(`^${indent}`, 'gm'), '')])
    .filter(([, text]) => MESH_KEY.test(text)),
);

test('the docs have examples', () => {
  expect(examples.length).toBeGreaterThan(1);
});

test.each(examples)('check accepts the example in %s (%#)', async (page, text) => {
  const hosts = /^hosts:/m.test(text)
    ? ''
    : 'hosts: { ams: 10.0.0.1, fra: 10.0.0.2, lon: 10.0.0.3 }';
  const shown = describeReport(reportOf(await parseMesh(text + hosts, page)));
  expect(shown).toMatch(/^The file is good/);
  expect(shown).not.toMatch(/NaN|Infinity/);
});

test('docs/mesh.schema.json is what `pathgauge check --schema` prints', () => {
  expect(JSON.parse(readFileSync('docs/mesh.schema.json', 'utf8'))).toEqual(meshSchema());
});
