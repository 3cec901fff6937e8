import type { Exporter } from '../outputs/prometheus/exporter.js';
import type { RingStatus } from './status.js';

type Figure = (ring: RingStatus) => number | boolean | null;

const GAUGES: readonly [name: string, help: string, read: Figure][] = [
  ['generation', "The token's generation. It grows when one is lost.", (ring) => ring.generation],
  ['measuring', "1 during this host's turn.", ({ state }) => state === 'measuring'],
  ['waiting', '1 while this host finds no majority.', ({ waiting }) => waiting !== null],
  [
    'passed_over_members',
    'Members that the latest round passed over.',
    ({ passedOver }) => passedOver.length,
  ],
  [
    'disagreeing_members',
    'Members whose file defines the ring otherwise.',
    ({ disagreements }) => disagreements.length,
  ],
  [
    'round_start_timestamp_seconds',
    'When the latest round began.',
    ({ lastRound }) => (lastRound === null ? null : Date.parse(lastRound) / 1e3),
  ],
];

export function addRingGauges(exporter: Exporter, rings: () => readonly RingStatus[]): void {
  for (const [name, help, read] of GAUGES) {
    exporter.gauge(`ring_${name}`, help, () => {
      const values = rings().flatMap((ring) => {
        const value = read(ring);
        return value === null ? [] : [{ labels: { ring: ring.name }, value: Number(value) }];
      });
      return values.length > 0 ? values : null;
    });
  }
}
