export const KEY_FILE = 'demo.key';

/** The sites only place the hosts on the map. */
export const HOSTS = [
  { name: 'ams', site: 'Amsterdam', position: '52.37, 4.90' },
  { name: 'fra', site: 'Frankfurt', position: '50.11, 8.68' },
  { name: 'lon', site: 'London', position: '51.51, -0.13' },
  { name: 'par', site: 'Paris', position: '48.86, 2.35' },
] as const;

export const IMPAIRED = ['ams', 'par'] as const;

const PORTS_OF_AGENT = 4;
const STAMP_OFFSET = 2;
/** The collector's, then the agents'. */
export const PORT_COUNT = 1 + HOSTS.length * PORTS_OF_AGENT;

const names = HOSTS.map(({ name }) => name);
const portOf = (name: (typeof names)[number], firstPort: number): number =>
  firstPort + 1 + names.indexOf(name) * PORTS_OF_AGENT;

export const reflectorPort = (firstPort: number): number =>
  portOf(IMPAIRED[1], firstPort) + STAMP_OFFSET;

export function demoMesh(firstPort: number, relayPort: number): string {
  const impaired = `[${IMPAIRED.join(', ')}]`;
  const sound = names
    .flatMap((from) => names.filter((to) => to !== from).map((to) => `[${from}, ${to}]`))
    .filter((pair) => pair !== impaired);
  const hosts = HOSTS.map(
    ({ name, site, position }) =>
      `  ${name}: { address: '127.0.0.1:${portOf(name, firstPort)}', site: ${site}, position: [${position}] }`,
  );
  return `# Written by \`pathgauge demo\` at each start. Its daemons follow an edit while they run.
key: ${KEY_FILE}
collector: 127.0.0.1:${firstPort}
serve: { bind: 127.0.0.1 }
hosts:
${hosts.join('\n')}
x-stream: &stream { interval: 20ms, report: 2s, timeout: 500ms }
tasks:
  delay: { <<: *stream, test: delay, pairs: [${sound.join(', ')}] }
  # Through the demo's relay. STAMP, since OWAMP would agree on ports that bypass it.
  relayed: { <<: *stream, test: rtt, protocol: stamp, port: ${relayPort}, pairs: [${impaired}] }
  bulk: { test: udp, rate: 20M, duration: 300ms, ring: core, from: agents, to: [fra, lon] }
  # Brief, since traces to one address share a port and would defer each other.
  route: { test: trace, count: 1, mtu: false, every: 10s }
  health: { test: host, every: 10s }
rings:
  core: { members: [${names.join(', ')}], period: 10s, timeout: 5s }
alarms:
  # A diagnosis needs three reports of the fault.
  queue: { figure: queueing, above: 15ms, clear: 5ms, window: 4s, for: 6s, gather: 1s }
  dead: { on: dead-host, for: 15s }
`;
}
