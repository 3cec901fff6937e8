import type { Logger } from '../../log/log.js';
import type { ResultRecord } from '../../record/record.js';
import type { PeerStatus } from '../../status/status.js';
import type { Assignment, Host } from '../mesh.js';
import type { Names } from './names.js';

/** Gaps of this host's own making, which say nothing about a peer. */
const OWN_GAPS = ['interrupted', 'missed', 'restart'];

interface Peer {
  host: Host;
  lastSuccess: string | null;
  lastFailure: string | null;
  /** By task: why its last run failed, or null. */
  faults: Map<string, string | null>;
}

function faultOf({ error, packets }: ResultRecord): string | null {
  if (error) return error.message;
  return packets && packets.sent > 0 && packets.received === 0 ? 'Every packet was lost.' : null;
}

/** How the tests towards each host fare. It logs changes, and not each failure. */
export class Peers {
  #peers = new Map<string, Peer>();

  constructor(private readonly log: Logger) {}

  follow(assignments: readonly Assignment[]): void {
    const before = this.#peers;
    this.#peers = new Map();
    for (const { to: host, task } of assignments) {
      if (!host) continue;
      const old = before.get(host.name);
      const peer = this.#peers.get(host.name) ?? {
        host,
        lastSuccess: old?.lastSuccess ?? null,
        lastFailure: old?.lastFailure ?? null,
        faults: new Map<string, string | null>(),
      };
      peer.faults.set(task.name, old?.faults.get(task.name) ?? null);
      this.#peers.set(host.name, peer);
    }
  }

  observe(record: ResultRecord): void {
    const { task, source, destination, status, error } = record;
    const peer = this.#peers.get(destination.name) ?? this.#peers.get(source.name);
    if (task === null || !peer?.faults.has(task)) return;
    if (status === 'deferred' || OWN_GAPS.includes(error?.code ?? '')) return;
    const [was, fault] = [peer.faults.get(task), faultOf(record)];
    peer.faults.set(task, fault);
    peer[fault === null ? 'lastSuccess' : 'lastFailure'] = new Date().toISOString();
    const about = { task, peer: peer.host.name };
    if (fault !== null && was === null) this.log.warn(about, fault);
    if (fault === null && was !== null) this.log.info(about, 'The test works again.');
  }

  status(names: Names): PeerStatus[] {
    return [...this.#peers.values()].map(({ host, lastSuccess, lastFailure, faults }) => {
      const failing = [...faults].find(([, fault]) => fault !== null);
      const error = names.errorOf(host.address) ?? failing?.join(': ') ?? null;
      return {
        name: host.name,
        address: names.addressesOf(host.address)[0] ?? null,
        state: error ? 'failing' : lastSuccess ? 'ok' : 'unknown',
        lastSuccess,
        lastFailure,
        error,
      };
    });
  }
}
