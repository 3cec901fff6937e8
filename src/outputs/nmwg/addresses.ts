import type { Archive, Filter, Series } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import { hostOfEnd } from '../../record/interfaces.js';

type End = 'source' | 'destination';

const FIELDS = ['source', 'destination', 'test', 'task'] as const;

export const labelOf = (series: Series): string => JSON.stringify(FIELDS.map((key) => series[key]));

/** The narrowest filter that picks them all. */
function filterOf([first, ...others]: readonly Series[]): Filter {
  const shared = FIELDS.filter((key) => others.every((each) => each[key] === first?.[key]));
  return Object.fromEntries(shared.map((key) => [key, first?.[key]]));
}

/** What the ends of series go by. Newest records are costly, so they are read only on demand. */
export class Addresses {
  readonly #recorded = new Map<string, Record<End, string | null> | undefined>();

  constructor(
    private readonly archive: Archive,
    private readonly mesh: Mesh | undefined,
    private readonly span: Pick<Filter, 'since' | 'until'> = {},
  ) {}

  /** Learns the addresses in the newest record of each. */
  async read(wanted: readonly Series[]): Promise<void> {
    const unread = wanted.filter((series) => !this.#recorded.has(labelOf(series)));
    if (unread.length === 0) return;
    for (const series of unread) this.#recorded.set(labelOf(series), undefined);
    const records = await this.archive.latest({ ...this.span, ...filterOf(unread) });
    for (const { source, destination, test, task } of records) {
      const label = labelOf({ source: source.name, destination: destination.name, test, task });
      this.#recorded.set(label, { source: source.address, destination: destination.address });
    }
  }

  /** Every address or name of an end that is known so far. The first one is shown. */
  of(series: Series, end: End): string[] {
    const name = series.test === 'snmp' ? hostOfEnd(series[end]) : series[end];
    const host = this.mesh?.hosts.get(name);
    const recorded = this.#recorded.get(labelOf(series))?.[end];
    return [host?.address, recorded, name, host?.heavyAddress].flatMap((it) => it ?? []);
  }
}
