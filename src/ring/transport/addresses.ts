import { z } from 'zod';
import { messageOf } from '../../errors.js';
import { LINK_PORT } from '../../link/port.js';
import type { Logger } from '../../log/log.js';
import { Names } from '../../mesh/agent/names.js';
import type { Host, Mesh } from '../../mesh/mesh.js';
import { RingFiles } from '../memory-files.js';

const FILE = 'addresses.json';
const MOST_FORMER_HOSTS = 1000;

const entrySchema = z.object({
  name: z.string(),
  address: z.string().min(1),
  port: z.int().min(0).max(65_535),
});
const fileSchema = z.object({ version: z.literal(1), hosts: z.array(entrySchema) });
type Entry = z.output<typeof entrySchema>;

const withoutZone = (address: string): string => address.replace(/%.*/, '');

/** Where hosts are, by this host's own mesh file and by its earlier ones. Never by a peer's word. */
export class AddressBook {
  readonly #files: RingFiles;
  readonly #names: Names;
  /** The file's hosts, and then former ones from the latest to leave. */
  #entries: Map<string, Entry>;
  #hosts: ReadonlyMap<string, Host> = new Map();
  #written: Promise<void> = Promise.resolve();

  constructor(
    dataDir: string,
    private readonly log: Logger,
    onChange: () => void,
  ) {
    this.#files = new RingFiles(dataDir, log);
    // The agent already logs what becomes of each name.
    this.#names = new Names(log.child({}, { level: 'silent' }), onChange);
    const hosts = this.#files.read(FILE, fileSchema)?.hosts ?? [];
    this.#entries = new Map(hosts.map((entry) => [entry.name, entry]));
  }

  follow({ hosts, rings }: Pick<Mesh, 'hosts' | 'rings'>): void {
    this.#hosts = hosts;
    const before = [...this.#entries.values()];
    const present = [...hosts.values()].map(({ name, address, ports }) => ({
      name,
      address,
      port: ports.link ?? LINK_PORT,
    }));
    const former = before.filter(({ name }) => !hosts.has(name)).slice(0, MOST_FORMER_HOSTS);
    const entries = [...present, ...former];
    // A mesh that never had a ring leaves no file and looks nothing up.
    if (rings.size === 0 && before.length === 0) return;
    this.#entries = new Map(entries.map((entry) => [entry.name, entry]));
    void this.#names.follow(new Set(entries.flatMap(({ name }) => this.#namesOf(name))));
    if (JSON.stringify(entries) === JSON.stringify(before)) return;
    this.#written = this.#files
      .write(FILE, { version: 1, hosts: entries })
      .catch((error: unknown) => {
        this.log.warn(`${messageOf(error)} After a restart, former members cannot be called.`);
      });
  }

  /** Where to call a host. `addresses` is empty while its name does not resolve. */
  placeOf(name: string): (Entry & { addresses: readonly string[] }) | undefined {
    const entry = this.#entries.get(name);
    return entry && { ...entry, addresses: this.#names.addressesOf(entry.address) };
  }

  /** Whether the host may be at this address. Any will do for one that the file does not have. */
  fits(name: string, address: string): boolean {
    if (!this.#hosts.has(name)) return true;
    return this.#namesOf(name)
      .flatMap((each) => this.#names.addressesOf(each))
      .some((each) => withoutZone(each) === withoutZone(address));
  }

  close(): Promise<void> {
    this.#names.close();
    return this.#written;
  }

  #namesOf(name: string): string[] {
    const host = this.#hosts.get(name);
    const address = host?.address ?? this.#entries.get(name)?.address;
    return [address, host?.heavyAddress].filter((each) => each !== undefined);
  }
}
