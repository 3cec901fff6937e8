import type { Stats } from 'node:fs';
import { open, readdir, stat, type FileHandle } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { errnoOf, GaugeError, quote } from '../../errors.js';
import type { Archive } from '../archive.js';
import { blocksOf, furthestIn, type Bookmark } from './bookmark.js';
import type { InputFormat } from './formats.js';
import { linesOf, MAX_LINE_BYTES, type Line } from './lines.js';
import { isCompressed, unreadable } from './sources.js';

const TOPIC = 'ingest';
const MOST_FILES = 60;
/** A log leaves one as it is written, one as a copy and one when compressed. */
const MOST_MARKS = 4 * MOST_FILES;
const SAVE_MS = 10_000;
/** A rotated file that has not changed for this long is taken to be complete. */
const SETTLED_MS = 2000;
/** A session of the server writes on to the file that it has open, wherever that was moved. */
const HELD_MS = 3_600_000;
/** What rotation adds to the name: `.1`, `-20260301`, `.2026-03-01.gz`, `.old`. */
const ROTATED = /^[._-](\d[\d._-]*|old)(\.gz)?$/;
const OTHER_COMPRESSION = /\.(bz2|xz|zst|lz4|Z)$/;

/** `stamp` tells that the file is as it was when it was read. */
type Mark = Bookmark & { stamp: string };

export interface LogReader {
  archive: Pick<Archive, 'notes' | 'keepNotes'>;
  format: InputFormat;
  store(name: string, lines: readonly Line[]): Promise<void>;
  warn(message: string): void;
}

/** Several hosts may feed one archive from logs of the same name. */
const keyOf = (path: string): string => `${hostname()} ${resolve(path)}`;
const inodeOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

function ifMissing(error: unknown): undefined {
  if (errnoOf(error) !== 'ENOENT') throw error;
}

/**
 * Reads what is new in a log and in the files that rotation made of it. The bookmarks only save
 * work: they are kept after the records, and what is read twice the archive knows as a double.
 */
export class LogFollower {
  #marks: Mark[] | undefined;
  #saved = { text: '', atMs: -Infinity };
  /** The files that have had the log's name, by inode. */
  readonly #held = new Map<string, { handle: FileHandle; seenMs: number }>();
  #warnings = new Set<string>();

  constructor(
    private readonly path: string,
    private readonly reader: LogReader,
  ) {}

  /** One look at all the files. Trouble with a rotated one is a warning, and it is tried again. */
  async poll(signal?: AbortSignal): Promise<void> {
    if (!this.#marks) {
      this.#saved.text = (await this.reader.archive.notes(TOPIC)).get(keyOf(this.path)) ?? '[]';
      this.#marks = JSON.parse(this.#saved.text) as Mark[];
    }
    const warnings = new Set<string>();
    try {
      const live = await this.#hold();
      if (!live && this.#held.size === 0) warnings.add(`Waiting for ${quote(this.path)}.`);
      const listed = await this.#readRotated(live, warnings, signal);
      for (const [inode, held] of this.#held) {
        const stats = await held.handle.stat();
        const name = inode === live ? this.path : `${this.path} (rotated)`;
        if (!listed.has(inode)) await this.#read(name, held.handle, inode === live, signal);
        if (inode === live || Date.now() - Math.max(held.seenMs, stats.mtimeMs) < HELD_MS) continue;
        this.#held.delete(inode);
        await held.handle.close();
      }
    } catch (error) {
      throw error instanceof GaugeError ? error : unreadable(this.path, error);
    }
    for (const warning of warnings) if (!this.#warnings.has(warning)) this.reader.warn(warning);
    this.#warnings = warnings;
    if (performance.now() - this.#saved.atMs > SAVE_MS) await this.save();
  }

  /** Keeps the bookmarks in the archive, for the next start. */
  async save(): Promise<void> {
    const text = JSON.stringify(this.#marks);
    if (!this.#marks || text === this.#saved.text) return;
    await this.reader.archive.keepNotes(TOPIC, new Map([[keyOf(this.path), text]]));
    this.#saved = { text, atMs: performance.now() };
  }

  async close(): Promise<void> {
    for (const { handle } of this.#held.values()) await handle.close();
    this.#held.clear();
  }

  /** Gives the inode of the file that has the log's name now, if any has. */
  async #hold(): Promise<string | undefined> {
    const handle = await open(this.path).catch(ifMissing);
    if (!handle) return undefined;
    const inode = inodeOf(await handle.stat());
    await this.#held.get(inode)?.handle.close();
    this.#held.set(inode, { handle, seenMs: Date.now() });
    return inode;
  }

  /** Oldest first. Gives the inodes that it read. */
  async #readRotated(live: string | undefined, warnings: Set<string>, signal?: AbortSignal) {
    const [folder, log] = [dirname(this.path), basename(this.path)];
    const files = [];
    for (const name of await readdir(folder)) {
      const suffix = name.startsWith(log) ? name.slice(log.length) : '';
      if (!ROTATED.test(suffix.replace(OTHER_COMPRESSION, ''))) continue;
      const path = join(folder, name);
      const stats = await stat(path).catch(ifMissing);
      if (!stats?.isFile() || inodeOf(stats) === live) continue;
      if (!OTHER_COMPRESSION.test(name)) files.push({ path, stats });
      else warnings.add(`Rotated files of ${quote(this.path)} are read only if plain or in gzip.`);
    }
    const read = new Set<string>();
    files.sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs);
    for (const { path, stats } of files.slice(-MOST_FILES)) {
      let handle: FileHandle | undefined;
      try {
        if (!this.#isRead(stampOf(stats, false))) {
          handle = await open(path);
          await this.#read(path, handle, false, signal);
        }
        read.add(inodeOf(stats));
      } catch (error) {
        if (error instanceof GaugeError) throw error;
        if (errnoOf(error) !== 'ENOENT') warnings.add(unreadable(path, error).message);
      } finally {
        await handle?.close();
      }
    }
    return read;
  }

  #isRead(stamp: string): boolean {
    return this.#marks?.some((mark) => mark.stamp === stamp) === true;
  }

  async #read(name: string, handle: FileHandle, live: boolean, signal?: AbortSignal) {
    const stats = await handle.stat();
    const [stamp, complete] = [stampOf(stats, live), isComplete(stats, live)];
    const file = { handle, compressed: isCompressed(name) };
    if (signal?.aborted || this.#isRead(stamp) || (file.compressed && !complete)) return;
    const { maxLineBytes = MAX_LINE_BYTES, anyEncoding } = this.reader.format;
    const from = await furthestIn(file, this.#marks ?? []);
    let reached: Bookmark | undefined = from;
    for await (const { bytes, linesBefore, after } of blocksOf(file, from, maxLineBytes)) {
      if (signal?.aborted || !(after ?? complete)) break;
      for await (const lines of linesOf(Readable.from([bytes]), maxLineBytes, anyEncoding)) {
        const numbered = lines.map((line) => ({ ...line, number: linesBefore + line.number }));
        await this.reader.store(name, numbered);
      }
      reached = after ?? reached;
    }
    const { offset = 0, lines = 0, head = '', tail = '' } = reached ?? {};
    const inode = `${inodeOf(stats)} `;
    // The bookmark of a truncated file stays, for the copy that was made of it.
    const isReplaced = (mark: Mark): boolean =>
      mark.stamp.startsWith(inode) && (mark === from || mark.offset === 0);
    this.#marks = [
      { offset, lines, head, tail, stamp: signal?.aborted ? inode : stamp },
      ...(this.#marks ?? []).filter((mark) => !isReplaced(mark)),
    ].slice(0, MOST_MARKS);
  }
}

function isComplete({ mtimeMs }: Stats, live: boolean): boolean {
  return !live && Math.abs(Date.now() - mtimeMs) > SETTLED_MS;
}

function stampOf(stats: Stats, live: boolean): string {
  return [inodeOf(stats), stats.size, stats.mtimeMs, isComplete(stats, live)].join(' ');
}
