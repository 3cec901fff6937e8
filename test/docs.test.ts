import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import * as library from '../src/index.js';
import { meshKeys } from '../src/mesh/file/keys.js';

const manual = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

const proseOf = (page) => readFileSync(page, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksOf = (page) =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
    page,
    file: path ? join(dirname(page), path) : page,
    anchor,
  }));

/** The names in backticks that the first column of a page's tables holds. */
const rowNamesOf = (page) =>
  [...proseOf(page).matchAll(/^\|([^|]*)/gm)].flatMap(([, cell]) =>
    [...cell.matchAll(/`([$\w-]+)/g)].map(([, name]) => name),
  );

const lacking = (wanted, present) => wanted.filter((name) => !present.includes(name));

test('every link leads to a file, and to a heading if it names one', () => {
  const broken = ['README.md', ...manual]
    .flatMap(linksOf)
    .filter(
      ({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor)),
    );
  expect(broken).toEqual([]);
});

test('the README leads to every page', () => {
  const linked = linksOf('README.md').map(({ file }) => file);
  expect(lacking(manual, linked)).toEqual([]);
});

test('library.md has a row for every export', () => {
  expect(lacking(Object.keys(library), rowNamesOf('docs/library.md'))).toEqual([]);
});

test('mesh.md has a row for every section of the file', () => {
  const sections = Object.keys(meshKeys).map((key) => key.replace(/[A-Z]/g, '-$&').toLowerCase());
  expect(lacking(sections, rowNamesOf('docs/mesh.md'))).toEqual([]);
});
