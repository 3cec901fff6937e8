import { GaugeError, messageOf } from '../../errors.js';
import { printableLine } from '../../outputs/printable.js';
import { sleep } from '../../units/sleep.js';
import { milliseconds } from '../../units/time.js';
import type { Archive, Entry } from '../archive.js';
import type { InputFormat, PassedOver } from './formats.js';
import { linesOf, type Line } from './lines.js';
import { LogFollower } from './log-follower.js';
import { chunksOf, holdOpen, isFifo } from './sources.js';

const POLL = milliseconds(500);

/** Stores lines as they come. A bad line or file is reported, and the rest goes on. */
export class Ingest {
  readonly counts = { stored: 0, duplicates: 0, rejected: 0 };
  readonly passedOver: Partial<Record<PassedOver, number>> = {};

  constructor(
    private readonly archive: Pick<Archive, 'store' | 'notes' | 'keepNotes'>,
    private readonly format: InputFormat,
    private readonly report: (message: string, level?: 'warning') => void,
  ) {}

  /**
   * Reads the files in turn, or follows all the FIFOs and logs at once until the abort. Resolves to whether
   * each could be read. A failure of the archive is thrown.
   */
  async read(
    paths: readonly string[],
    { follow, signal }: { follow: boolean; signal: AbortSignal },
  ): Promise<boolean> {
    if (!follow) {
      let whole = true;
      for (const path of paths) whole = (await this.readOnce(path, signal)) && whole;
      return whole;
    }
    const ended = new AbortController();
    const either = AbortSignal.any([signal, ended.signal]);
    const following = [...new Set(paths)].map((path) =>
      this.format.isLog && !isFifo(path) ? this.followLog(path, either) : this.follow(path, either),
    );
    try {
      return (await Promise.all(following)).every(Boolean);
    } finally {
      ended.abort();
      await Promise.allSettled(following);
    }
  }

  private async followLog(path: string, signal: AbortSignal): Promise<boolean> {
    const follower = new LogFollower(path, {
      archive: this.archive,
      format: this.format,
      store: (name, lines) => this.store(name, lines),
      warn: (message) => {
        this.report(message, 'warning');
      },
    });
    try {
      while (!signal.aborted) {
        await follower.poll(signal);
        await sleep(POLL, signal);
      }
      await follower.save();
      return true;
    } finally {
      await follower.close();
    }
  }

  private async follow(path: string, signal: AbortSignal): Promise<boolean> {
    const release = holdOpen(path);
    try {
      while (!signal.aborted) {
        if (!(await this.readOnce(path, signal))) return false;
        // A file in the FIFO's place would be read again and again.
        if (!isFifo(path)) {
          this.report(`${printableLine(path)} is no longer a FIFO.`);
          return false;
        }
      }
      return true;
    } finally {
      release();
    }
  }

  private async readOnce(path: string, signal: AbortSignal): Promise<boolean> {
    const name = path === '-' ? 'standard input' : path;
    try {
      const { maxLineBytes, anyEncoding } = this.format;
      for await (const lines of linesOf(chunksOf(path, signal), maxLineBytes, anyEncoding)) {
        await this.store(name, lines);
      }
      return true;
    } catch (error) {
      if (!(error instanceof GaugeError) || error.code !== 'unreadable') throw error;
      if (!signal.aborted) this.report(error.message);
      return signal.aborted;
    }
  }

  private async store(name: string, lines: readonly Line[]): Promise<void> {
    const entries: Entry[] = [];
    const reject = (number: number, fault: string): void => {
      this.counts.rejected++;
      this.report(printableLine(`${name}, line ${number}: ${fault}`));
    };
    for (const line of lines) {
      if ('fault' in line) {
        reject(line.number, line.fault);
        continue;
      }
      try {
        const record = this.format.parse(line.text);
        if (typeof record !== 'string') entries.push({ record });
        else this.passedOver[record] = (this.passedOver[record] ?? 0) + 1;
      } catch (error) {
        reject(line.number, messageOf(error));
      }
    }
    if (entries.length === 0) return;
    const { stored, duplicates } = await this.archive.store(entries);
    this.counts.stored += stored;
    this.counts.duplicates += duplicates;
  }
}
