import { stat } from 'node:fs/promises';
import { errnoOf } from '../../errors.js';

const POLL_MS = 400;

async function markOf(path: string): Promise<string> {
  try {
    const { dev, ino, size, mtimeNs, ctimeNs } = await stat(path, { bigint: true });
    return [dev, ino, size, mtimeNs, ctimeNs].join();
  } catch (error) {
    return errnoOf(error) ?? 'unreadable';
  }
}

/**
 * Notices changed files. It asks by path, and so sees what inotify would miss: a rename over the
 * file, a swap of any link on the way to it, and a write by another host of a network file system.
 */
export class FileWatch {
  readonly #files = new Map<string, { read: string; seen: string }>();
  #timer: NodeJS.Timeout | undefined;

  /** Watches a file for changes from now on, so it is called before the file is read. */
  async note(path: string): Promise<void> {
    const mark = await markOf(path);
    this.#files.set(path, { read: mark, seen: mark });
  }

  keepOnly(paths: readonly (string | undefined)[]): void {
    for (const path of this.#files.keys()) if (!paths.includes(path)) this.#files.delete(path);
  }

  /** True once for each change, when all files have stayed the same since the call before. */
  async poll(): Promise<boolean> {
    let settled = true;
    for (const [path, file] of this.#files) {
      const mark = await markOf(path);
      if (mark !== file.seen) settled = false;
      file.seen = mark;
    }
    const changed = settled ? [...this.#files.values()].filter((f) => f.seen !== f.read) : [];
    for (const file of changed) file.read = file.seen;
    return changed.length > 0;
  }

  start(onChange: () => void): void {
    const check = async (): Promise<void> => {
      if ((await this.poll()) && this.#timer) onChange();
      this.#timer?.refresh();
    };
    this.#timer = setTimeout(() => void check(), POLL_MS).unref();
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
