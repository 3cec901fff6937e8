import { execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// Not build/ itself, which a rebuild of the addon may be filling.
const cache = fileURLToPath(new URL('../../build/lab', import.meta.url));
const commonFlags = ['-std=c++20', '-O2', '-Wall', '-Wextra', '-Werror'];

/**
 * Compiles one C++ file, given as a URL, unless the cache has it, and returns the result's path.
 * The result appears by a rename, so that parallel callers never see half a file.
 */
export function compile(sourceUrl, flags = []) {
  const source = fileURLToPath(sourceUrl);
  const hash = createHash('sha256').update(readFileSync(source));
  const digest = hash.update([...commonFlags, ...flags].join(' ')).digest('hex');
  const target = join(cache, `${basename(source, '.cc')}-${digest.slice(0, 12)}`);
  if (!existsSync(target)) {
    mkdirSync(cache, { recursive: true });
    const unfinished = `${target}.${randomUUID()}`;
    execFileSync(process.env.CXX ?? 'c++', [...commonFlags, source, '-o', unfinished, ...flags], {
      // A sanitizer's runtime may be preloaded for the addon; it is not meant for the compiler.
      env: { ...process.env, LD_PRELOAD: '' },
    });
    renameSync(unfinished, target);
  }
  return target;
}
