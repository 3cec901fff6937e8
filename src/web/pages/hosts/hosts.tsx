import { formatSize } from '../../../units/size.js';
import type { HostReport, HostsAnswer } from '../../api/types.js';
import { count, duration, NO_FIGURE, span, timeOf } from '../parts/format.js';
import { Empty, Heading } from '../parts/layout.js';
import { Badge, Glyph, Tiles, type Tone } from '../parts/state.js';
import { Table, type Column } from '../parts/table.js';
import { Loaded, useApi } from '../shell/data.js';
import { urlOf } from '../shell/router.js';

const STATES: Record<HostReport['state'], { tone: Tone; label: string }> = {
  ok: { tone: 'excellent', label: 'reporting' },
  quiet: { tone: 'bad', label: 'quiet' },
  unknown: { tone: 'unknown', label: 'not watched' },
};

const isAdrift = (host: HostReport) => host.clock?.synchronized === false;
const trouble = (host: HostReport) => (host.state === 'quiet' ? 2 : 0) + Number(isAdrift(host));

function ClockState({ host }: { host: HostReport }) {
  if (!host.clock) return <>{NO_FIGURE}</>;
  if (isAdrift(host)) return <Badge tone="poor">unsynchronized</Badge>;
  return (
    <span class="toned excellent">
      <Glyph tone="excellent" /> synchronized
    </span>
  );
}

/** An offset inside its own bound may be all the paths' asymmetry, so it is not shown as one. */
function offsetOf({ clock }: HostReport): string {
  if (clock?.offsetNs == null) return NO_FIGURE;
  const [sizeNs, boundNs] = [Math.abs(clock.offsetNs), clock.offsetBoundNs ?? 0];
  if (sizeNs <= boundNs) return `within ±${duration(sizeNs + boundNs)}`;
  return `${duration(clock.offsetNs)} ± ${duration(boundNs)}`;
}

function columnsAt(nowMs: number): Column<HostReport>[] {
  const ago = (ms: number | null) =>
    ms === null ? NO_FIGURE : <span title={`${timeOf(ms)} UTC`}>{span(nowMs - ms)} ago</span>;
  return [
    {
      title: 'State',
      kind: 'tight',
      cell: ({ state, agent }) => (
        <Badge tone={STATES[state].tone}>
          {agent === false ? 'no agent' : STATES[state].label}
        </Badge>
      ),
    },
    {
      title: 'Host',
      kind: 'name',
      cell: ({ name }) => <a href={urlOf('/', { site: name })}>{name}</a>,
    },
    { title: 'Site', cell: ({ site }) => site ?? NO_FIGURE },
    { title: 'Address', cell: ({ address }) => address ?? NO_FIGURE },
    { title: 'Last seen', kind: 'number', cell: ({ lastSeenMs }) => ago(lastSeenMs) },
    { title: 'Last record', kind: 'number', cell: ({ lastRecordMs }) => ago(lastRecordMs) },
    { title: 'Backlog', kind: 'number', cell: ({ backlog }) => count(backlog) },
    { title: 'Clock', kind: 'number', cell: (host) => <ClockState host={host} /> },
    { title: 'Clock error', kind: 'number', cell: ({ clock }) => duration(clock?.errorNs) },
    { title: 'Ahead of peers', kind: 'number', cell: offsetOf },
    {
      title: 'Load / CPUs',
      kind: 'number',
      cell: ({ system }) => (system ? `${system.load.toFixed(2)} / ${system.cpus}` : NO_FIGURE),
    },
    {
      title: 'Free memory',
      kind: 'number',
      cell: ({ system }) => (system ? formatSize(system.availableBytes) : NO_FIGURE),
    },
  ];
}

function Report({ hosts, nowMs }: HostsAnswer) {
  if (hosts.length === 0) {
    return <Empty title="No hosts yet">A host appears with its first record.</Empty>;
  }
  const states = Object.entries(STATES).map(([state, look]) => ({
    ...look,
    amount: hosts.filter((host) => host.state === state).length,
  }));
  const amount = hosts.filter(isAdrift).length;
  return (
    <>
      <Tiles tallies={[...states, { tone: 'poor', label: 'unsynchronized', amount }]} />
      <div class="panel">
        <Table
          columns={columnsAt(nowMs)}
          rows={hosts.toSorted((a, b) => trouble(b) - trouble(a))}
        />
        <p class="note">
          Only a collector knows when an agent last called, and how many records it has yet to
          deliver. Clock figures are as old as the last record. Load and memory come from a{' '}
          <code>host</code> task.
        </p>
      </div>
    </>
  );
}

export function Hosts() {
  const hosts = useApi<HostsAnswer>('/hosts');
  return (
    <>
      <Heading title="Hosts" about="those in trouble first" />
      <Loaded from={hosts}>{(answer) => <Report {...answer} />}</Loaded>
    </>
  );
}
