import { GaugeError, messageOf } from '../../errors.js';
import { printableLine } from '../../outputs/printable.js';
import type { Archive, Entry } from '../archive.js';
import { linesOf, type Line } from './lines.js';
import { parseRecord } from './parse.js';
import { chunksOf, holdOpen, isFifo } from './sources.js';

/** Stores lines of JSON as they come. A bad line or file is reported, and the rest goes on. */
export class Ingest {
  readonly counts = { stored: 0, duplicates: 0, rejected: 0 };

  constructor(
    private readonly archive: Pick<Archive, 'store'>,
    private readonly report: (message: string) => void,
  ) {}

  /**
   * Reads the files in turn, or follows all the FIFOs at once until the abort. Resolves to whether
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
    const following = [...new Set(paths)].map((path) => this.follow(path, either));
    try {
      return (await Promise.all(following)).every(Boolean);
    } finally {
      ended.abort();
      await Promise.allSettled(following);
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
      for await (const lines of linesOf(chunksOf(path, signal))) await this.store(name, lines);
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
      try {
        if ('fault' in line) reject(line.number, line.fault);
        else entries.push({ record: parseRecord(line.text) });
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
