import { readFile, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { errnoOf } from '../errors.js';
import { PLAIN_TEXT, Reply } from './reply.js';

/** The same from src/ and from dist/. */
const BUILT_PAGES = fileURLToPath(new URL('../../dist/web/static', import.meta.url));

const TYPES = new Map([
  ['.html', 'text/html; charset=utf-8'],
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
  ['.txt', PLAIN_TEXT],
]);

/** The files of one folder, without those below it. */
export class StaticFiles {
  readonly #kept = new Map<string, { changedMs: number; reply: Reply }>();

  constructor(private readonly folder = BUILT_PAGES) {}

  /**
   * The pages tell their views apart themselves. Only a browser gets them for a path that is no
   * file, so that a monitor with a misspelt /healthz does not see 200.
   */
  async replyTo(path: string, accept = ''): Promise<Reply> {
    const file = /^\/\w[\w-]{0,63}\.\w+$/.test(path) ? await this.#read(path.slice(1)) : undefined;
    if (file) return file;
    if (path !== '/' && !accept.includes('text/html')) {
      return new Reply(404, PLAIN_TEXT, 'Try /, /api/v1, /metrics or /healthz.\n');
    }
    const unbuilt = 'The pages are not built. Run `npm run build`.\n';
    return (await this.#read('index.html')) ?? new Reply(503, PLAIN_TEXT, unbuilt);
  }

  async #read(name: string): Promise<Reply | undefined> {
    const [file, type] = [join(this.folder, name), TYPES.get(extname(name))];
    if (type === undefined) return undefined;
    try {
      const { ctimeMs: changedMs } = await stat(file);
      const kept = this.#kept.get(name);
      if (kept?.changedMs === changedMs) return kept.reply;
      const reply = new Reply(200, type, await readFile(file)).tagged();
      this.#kept.set(name, { changedMs, reply });
      return reply;
    } catch (error) {
      if (errnoOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }
}
