import type { Series } from '../../archive/archive.js';
import { hostOfEnd } from '../../record/interfaces.js';
import type { ResultRecord } from '../../record/record.js';
import { readFigure, type Reading } from '../rules/figures.js';
import type { Rule } from '../rules/rule.js';

/**
 * What a test tells of the hosts at its ends. A kernel echoes with or without an agent, and a
 * refusal shows a host that lives and a service that does not.
 */
export type Contact = 'answered' | 'echoed' | 'refused' | 'silent' | 'none';

/** The little that the rules need of a record. It survives JSON. */
export interface Observation {
  series: Series;
  startMs: number;
  endMs: number;
  continuous: boolean;
  contact: Contact;
  /** By the figure's name. */
  readings: Record<string, Reading | undefined>;
  route?: { hops: (string | null)[]; reached: boolean };
}

export const keyOf = ({ source, destination, task }: Omit<Series, 'test'>): string =>
  [source, destination, task].join('\0');

function contactOf(record: ResultRecord): Contact {
  const { status, error, packets, route, port, throughput, parameters } = record;
  if (status === 'deferred') return 'none';
  if (record.device) return 'echoed';
  // The device's own record speaks for it.
  if (hostOfEnd(record.destination.name) !== record.destination.name) return 'none';
  if (port) {
    if (port.state === 'unresolved') return 'none';
    return port.state === 'open' || port.state === 'refused' ? 'echoed' : 'silent';
  }
  if (status === 'failed') {
    if (!error || error.owner === 'local') return 'none';
    return error.owner === 'network' || error.code === 'timeout' ? 'silent' : 'refused';
  }
  if (route) return route.reached ? 'echoed' : 'silent';
  if (packets?.received) return parameters.protocol === 'icmp' ? 'echoed' : 'answered';
  if (packets?.sent) return 'silent';
  return throughput?.receiveBps ? 'answered' : 'none';
}

export function observationOf(record: ResultRecord, rules: readonly Rule[]): Observation {
  const { source, destination, test, task, hops, route } = record;
  const readings: Observation['readings'] = {};
  for (const rule of rules) {
    if ('figure' in rule) readings[rule.figure.name] ??= readFigure(rule.figure, record);
  }
  return {
    series: { source: source.name, destination: destination.name, test, task },
    startMs: Date.parse(record.start),
    endMs: Date.parse(record.end),
    continuous: record.parameters.reportNs !== undefined,
    contact: contactOf(record),
    readings,
    ...(hops &&
      route && { route: { hops: hops.map(({ address }) => address), reached: route.reached } }),
  };
}
