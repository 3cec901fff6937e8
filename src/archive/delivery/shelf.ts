import { createHash } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errnoOf, GaugeError, messageOf } from '../../errors.js';
import type { Parcel } from './protocol.js';

async function sync(path: string): Promise<void> {
  const handle = await open(path);
  await handle.sync().finally(() => handle.close());
}

async function writeDurably(path: string, content: Uint8Array): Promise<void> {
  const draft = `${path}.${process.pid}.draft`;
  try {
    await writeFile(draft, content);
    await sync(draft);
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

const unlessMissing =
  <T>(otherwise: T) =>
  (error: unknown): T => {
    if (errnoOf(error) === 'ENOENT') return otherwise;
    throw error;
  };

/**
 * Keeps refused records out of the outbox's way and out of retention's reach: each as NAME.json,
 * which `ingest` reads, with its packets in NAME.packets. Several processes may share it.
 */
export class Shelf {
  constructor(readonly folder: string) {}

  async put({ json, packets }: Parcel): Promise<void> {
    const stem = join(this.folder, createHash('sha256').update(json).digest('hex').slice(0, 32));
    try {
      if (await mkdir(this.folder, { recursive: true })) await sync(dirname(this.folder));
      if (packets.length > 0) await writeDurably(`${stem}.packets`, packets);
      await writeDurably(`${stem}.json`, Buffer.concat([json, Buffer.from('\n')]));
      await sync(this.folder);
    } catch (error) {
      const message = `Cannot keep a refused record in ${this.folder}: ${messageOf(error)}.`;
      throw new GaugeError('data', 'local', message);
    }
  }

  async names(): Promise<string[]> {
    const files = await readdir(this.folder).catch(unlessMissing([]));
    return files.filter((file) => file.endsWith('.json')).map((file) => file.slice(0, -5));
  }

  async get(name: string): Promise<Parcel | undefined> {
    const stem = join(this.folder, name);
    // `remove` takes the record first, so this order never gives one without its packets.
    const packets = await readFile(`${stem}.packets`).catch(unlessMissing(new Uint8Array()));
    const json = await readFile(`${stem}.json`).catch(unlessMissing(undefined));
    return json && { json, packets };
  }

  async remove(name: string): Promise<void> {
    for (const ending of ['json', 'packets']) {
      await rm(join(this.folder, `${name}.${ending}`), { force: true });
    }
  }
}
