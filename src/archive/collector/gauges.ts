import type { Exporter } from '../../outputs/prometheus/exporter.js';
import type { CollectorStatus } from './collector.js';
import type { AgentState } from './roster.js';

export function addGauges(exporter: Exporter, status: () => CollectorStatus): void {
  const perAgent = (name: string, help: string, read: (agent: AgentState) => number | null) => {
    exporter.gauge(name, help, () =>
      status().peers.flatMap((agent) => {
        const value = read(agent);
        return value === null ? [] : { labels: { agent: agent.name }, value };
      }),
    );
  };
  perAgent('agent_quiet', '1 if the agent has gone quiet or never came.', ({ state }) =>
    Number(state === 'quiet'),
  );
  perAgent('agent_silence_seconds', 'Time since the agent last called.', ({ silentNs }) =>
    silentNs === null ? null : silentNs / 1e9,
  );
  perAgent('agent_backlog_records', 'Records that waited at its last call.', (a) => a.backlog);
  exporter.gauge('collector_records_total', 'Records that arrived, by outcome.', () =>
    Object.entries(status().records).map(([outcome, value]) => ({ labels: { outcome }, value })),
  );
  exporter.gauge('collector_transactions_total', 'Commits.', () => status().transactions);
  exporter.gauge(
    'collector_archive_failing',
    '1 if the latest commit failed.',
    () => status().delivery.error !== null,
  );
}
