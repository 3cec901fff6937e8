// Bundles the dashboard's pages into dist/web/static, or into the folder given.
import { build } from 'esbuild';
import { readdirSync, readFileSync, renameSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const pages = join(root, 'src/web/pages');
const target = resolve(process.argv[2] ?? join(root, 'dist/web/static'));

/** The licence of each package that went into the bundle, which must travel with its code. */
function licencesOf(inputs) {
  const folders = inputs.map((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0]);
  return [...new Set(folders.filter(Boolean))].sort().map((relative) => {
    const folder = resolve(root, relative);
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} is bundled, but has no licence file to ship.`);
    return `${name} ${version}\n\n${readFileSync(join(folder, licence), 'utf8').trim()}\n`;
  });
}

/** A running server never reads half a file. */
function publish(name, contents) {
  const draft = join(target, `.${name}.${process.pid}`);
  writeFileSync(draft, contents);
  renameSync(draft, join(target, name));
}

const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  entryPoints: { app: join(pages, 'main.tsx') },
  outdir: target,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox121', 'safari16.4'],
  banner: { js: '/*! The licences of the bundled libraries are in licences.txt. */' },
  metafile: true,
  write: false,
  logLevel: 'warning',
});

mkdirSync(target, { recursive: true });
for (const { path, contents } of outputFiles) publish(basename(path), contents);
for (const name of ['index.html', 'icon.svg']) publish(name, readFileSync(join(pages, name)));
publish('licences.txt', licencesOf(Object.keys(metafile.inputs)).join('\n\n'));
