import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { promisify } from 'node:util';

export const checkout = resolve(import.meta.dirname, '../..');

// `npm run` puts the checkout's tools on PATH, which would hide a missing dependency.
const folders = process.env.PATH.split(delimiter).filter((dir) => !dir.includes('node_modules'));

const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) =>
        !/^(npm_(package|lifecycle|config_local_prefix)|NODE_(ENV|PATH)|PATHGAUGE_(?!WERROR))/.test(
          name,
        ),
    ),
  ),
  PATH: folders.join(delimiter),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
  npm_config_update_notifier: 'false',
};

/** Runs a program as a user's shell would. Rejects, with `code` and `stderr`, if it fails. */
export function run(cwd, [program, ...args], env = {}) {
  return promisify(execFile)(program, args, {
    cwd,
    env: { ...userEnv, ...env },
    timeout: 540_000,
    maxBuffer: 16 << 20,
  });
}

/** Makes a folder that, as the whole of PATH, offers the named programs and no others. */
export function pathWithOnly(folder, programs) {
  mkdirSync(folder, { recursive: true });
  for (const program of programs) {
    const found = folders.map((dir) => join(dir, program)).find(existsSync);
    if (!found) throw new Error(`${program} is not on PATH.`);
    symlinkSync(found, join(folder, program));
  }
  return folder;
}

/** Makes a repository of the working tree, uncommitted changes included and nothing built. */
export async function snapshot(folder) {
  const list = ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of (await run(checkout, list)).stdout.split('\0')) {
    if (file && existsSync(join(checkout, file))) cpSync(join(checkout, file), join(folder, file));
  }
  const settings = ['user.name=test', 'user.email=test@localhost', 'commit.gpgsign=false'];
  const git = ['git', ...settings.flatMap((setting) => ['-c', setting])];
  await run(folder, [...git, 'init']);
  await run(folder, [...git, 'add', '.']);
  await run(folder, [...git, 'commit', '--message', 'Snapshot']);
  return folder;
}

/** Makes an empty project and installs `spec` in it. */
export async function projectWith(folder, spec, env = {}) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }\n');
  await run(folder, ['npm', 'install', spec], env);
  return folder;
}
