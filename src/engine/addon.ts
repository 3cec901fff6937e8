import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GaugeError, messageOf } from '../errors.js';

const require = createRequire(import.meta.url);
const packageRoot = resolve(fileURLToPath(import.meta.url), '../../..');

let addon: unknown;

/**
 * The native addon, loaded on first use so that an import of the library works on any system.
 * `T` is the part of it that the caller uses. `PATHGAUGE_ADDON` names another build to load.
 */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- native code has no types to infer
export function loadAddon<T>(): T {
  addon ??= load();
  return addon as T;
}

function load(): unknown {
  if (process.platform !== 'linux') {
    throw new GaugeError(
      'unsupported-system',
      'local',
      `pathgauge measures on Linux only, because it needs Linux's socket timestamps. ` +
        `This system is ${process.platform}; run it on a Linux host or virtual machine.`,
    );
  }
  const override = process.env.PATHGAUGE_ADDON;
  try {
    if (override) return require(resolve(override));
    return (require('node-gyp-build') as (root: string) => unknown)(packageRoot);
  } catch (cause) {
    const reason = messageOf(cause).replace(/\n.*/s, '');
    const advice = override
      ? 'Correct or unset PATHGAUGE_ADDON.'
      : `Build it with g++, make and cmake: cd '${packageRoot}' && npm run build:source`;
    throw new GaugeError(
      'addon-missing',
      'local',
      `Cannot load the native addon on linux-${process.arch} (${reason}). ${advice}`,
      { cause },
    );
  }
}
