import type { Series } from '../../archive/archive.js';
import type { ResultRecord } from '../../record/record.js';
import type { DashboardSource } from '../source.js';

export const seriesOf = ({ source, destination, test, task }: ResultRecord): Series => ({
  source: source.name,
  destination: destination.name,
  test,
  task,
});

/** A host's own records, such as a ring's turns, have it at both ends. A poll tells of a device. */
export const isPath = ({ source, destination, test }: Series): boolean =>
  test !== 'snmp' && (source !== destination || !['ring', 'host', 'command'].includes(test));

/** An agent keeps only its own records, so it leaves out what the mesh expects of other hosts. */
export const belongsTo =
  ({ name }: DashboardSource) =>
  ({ source, destination }: Pick<Series, 'source' | 'destination'>): boolean =>
    name === undefined || source === name || destination === name;
