import type { Recorder } from '../../archive/delivery/recorder.js';
import type { Exporter } from '../../outputs/prometheus/exporter.js';
import { deliveryAgeNs, type Status } from '../../status/status.js';
import type { DashboardSource } from '../../web/source.js';
import type { Mesh } from '../mesh.js';

/** A failing peer is that peer's trouble, and leaves this agent healthy. */
export function healthOf(status: Status) {
  const { name, problems, delivery, peers } = status;
  return {
    ok: problems.length === 0,
    name,
    problems,
    backlog: delivery?.backlog ?? null,
    lastDeliveryAgeNs: deliveryAgeNs(status),
    failingPeers: peers.filter(({ state }) => state === 'failing').map((peer) => peer.name),
  };
}

/** Of the agents, it knows only itself. */
export function dashboardOf(
  name: string,
  parts: () => [mesh: Mesh, recorder: Recorder | undefined],
): DashboardSource {
  return {
    role: 'agent',
    name,
    mesh: () => parts()[0],
    archive: () => parts()[1]?.archive,
    agents() {
      const { lastContact = null, backlog = null } = parts()[1]?.status() ?? {};
      return [{ name, state: 'ok', lastSuccess: lastContact, backlog }];
    },
  };
}

export function addGauges(exporter: Exporter, status: () => Status): void {
  exporter.gauge(
    'agent_backlog_records',
    'Records that are stored and not yet delivered.',
    () => status().delivery?.backlog,
  );
  exporter.gauge('agent_last_delivery_age_seconds', 'Time since the last delivery.', () => {
    const ageNs = deliveryAgeNs(status());
    return ageNs === null ? null : ageNs / 1e9;
  });
  exporter.gauge('agent_peer_up', "1 if each task's last run towards the peer worked.", () =>
    status()
      .peers.filter(({ state }) => state !== 'unknown')
      .map(({ name, state }) => ({ labels: { peer: name }, value: Number(state === 'ok') })),
  );
}
