import { isDown, type InterfaceFigures } from '../../record/interfaces.js';
import type { ResultRecord } from '../../record/record.js';
import { SPREAD_FIELDS } from '../text-parts.js';

export type Labels = Readonly<Record<string, string>>;
type Figure = number | boolean | null | undefined;
type Emit = (figure: Figure, labels?: Labels) => void;

/** One metric name. A gauge reads the latest record; a counter adds up what it reads. */
export interface Family {
  name: string;
  help: string;
  type: 'gauge' | 'counter';
  read(record: ResultRecord, emit: Emit): void;
}

export interface Sample {
  family: Family;
  /** Besides those of the path. */
  labels: Labels | undefined;
  value: number;
}

const perSecond = (ns: number | null | undefined): Figure =>
  typeof ns === 'number' ? ns / 1e9 : null;
const inBytes = (bits: number | null | undefined): Figure =>
  typeof bits === 'number' ? bits / 8 : null;

function family(name: string, help: string, read: Family['read']): Family {
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return { name: `pathgauge_${name}`, help, type, read };
}

function single(name: string, help: string, pick: (record: ResultRecord) => Figure): Family {
  return family(name, help, (record, emit) => {
    emit(pick(record));
  });
}

const STATS = SPREAD_FIELDS.map((stat) => ({ stat }));

function spread(
  name: string,
  help: string,
  pick: (record: ResultRecord) => ResultRecord['delayNs'],
): Family {
  return family(`${name}_seconds`, help, (record, emit) => {
    const distribution = pick(record);
    if (distribution) for (const labels of STATS) emit(distribution[labels.stat] / 1e9, labels);
  });
}

function packets(name: string, field: keyof NonNullable<ResultRecord['packets']>): Family {
  const help = `Test packets: ${name.replaceAll('_', ' ')}.`;
  return single(`packets_${name}_total`, help, (record) => record.packets?.[field]);
}

function perInterface(
  name: string,
  help: string,
  field: 'Bytes' | 'Packets' | 'Errors' | 'Drops',
): Family {
  return family(`host_interface_${name}`, help, ({ host }, emit) => {
    for (const each of host?.interfaces ?? []) {
      emit(each[`receive${field}`], { interface: each.name, direction: 'receive' });
      emit(each[`send${field}`], { interface: each.name, direction: 'send' });
    }
  });
}

function perWay(
  name: string,
  help: string,
  pick: (traffic: InterfaceFigures['send']) => Figure,
): Family {
  return family(`interface_${name}`, help, (record, emit) => {
    for (const direction of ['receive', 'send'] as const) {
      emit(record.interface && pick(record.interface[direction]), { direction });
    }
  });
}

/** What every record tells, whether or not its test ran. */
export const outcomeFamilies: readonly Family[] = [
  family('tests_total', 'Records, by status.', ({ status }, emit) => {
    emit(1, { status });
  }),
  single(
    'test_success',
    '1 if the latest test measured, even at 100% loss.',
    ({ status }) => status === 'ok' || status === 'partial',
  ),
  single(
    'test_end_timestamp_seconds',
    'When the latest test ended.',
    ({ end }) => Date.parse(end) / 1e3,
  ),
];

/** All that the record of a ring's event tells. It is no test, and has no path. */
export const ringFamilies: readonly Family[] = [
  family('ring_events_total', "A host's events in a ring, by kind.", ({ turn }, emit) => {
    if (turn) emit(1, { event: turn.event });
  }),
  single('ring_turn_seconds_total', "Time spent in the host's turns.", ({ start, end }) =>
    Math.max(0, (Date.parse(end) - Date.parse(start)) / 1e3),
  ),
];

export const searchFamilies: readonly Family[] = [
  single('search_rate_bytes_per_second', 'The highest rate that a search found to pass.', (r) =>
    inBytes(r.search?.rateBps),
  ),
];

export const figureFamilies: readonly Family[] = [
  packets('sent', 'sent'),
  packets('received', 'received'),
  packets('lost', 'lost'),
  packets('duplicated', 'duplicates'),
  packets('reordered', 'reordered'),
  packets('dropped_by_host', 'droppedByHost'),
  single('loss_ratio', 'Lost packets over sent packets.', ({ packets: counts }) =>
    counts?.sent ? counts.lost / counts.sent : null,
  ),
  spread('delay', 'One-way delay, which includes the offset of the clocks.', (r) => r.delayNs),
  spread('queueing', 'Delay above the minimum.', (r) => r.queueingNs),
  spread('ipdv', 'Delay variation of consecutive packets.', (r) => r.ipdvNs),
  spread('round_trip', 'Round-trip time.', (r) => r.roundTripNs),
  single('jitter_seconds', 'The smoothed jitter of RFC 3550.', (r) => perSecond(r.jitterNs)),
  single(
    'clock_synchronized',
    '1 if both ends claim a synchronized clock.',
    (r) => r.clock?.synchronized,
  ),
  single('clock_error_seconds', "The sum of both ends' error estimates.", (r) =>
    perSecond(r.clock?.errorNs),
  ),
  single('clock_offset_seconds', "The destination's clock minus the source's.", (r) =>
    perSecond(r.clock?.offsetNs),
  ),
  single(
    'test_warnings',
    'Reasons to distrust the latest figures.',
    (r) => r.warnings?.length ?? 0,
  ),
  single('throughput_bytes_per_second', 'Payload that arrived.', (r) =>
    inBytes(r.throughput?.receiveBps),
  ),
  single('tcp_retransmits_total', 'Segments sent again.', (r) => r.tcp?.retransmits),
  ...(['capacity', 'available'] as const).map((field) =>
    family(
      `${field}_bytes_per_second`,
      `Bounds of the path's ${field} rate, in IP bytes.`,
      (record, emit) => {
        emit(inBytes(record[field]?.lowBps), { bound: 'low' });
        emit(inBytes(record[field]?.highBps), { bound: 'high' });
      },
    ),
  ),
  single('route_reached', '1 if a trace reached its destination.', (r) => r.route?.reached),
  single('route_hops', 'Hops of a trace that reached its destination.', (r) =>
    r.route?.reached ? r.hops?.length : null,
  ),
  single('path_mtu_bytes', 'The path MTU.', (r) => r.mtu?.bytes ?? r.pathMtu),
  single('port_open', '1 if the TCP port is open.', (r) => r.port && r.port.state === 'open'),
  single('port_connect_seconds', 'Time from SYN to SYN-ACK.', (r) => perSecond(r.port?.connectNs)),
  family('host_load', 'Load average.', ({ host }, emit) => {
    emit(host?.load.oneMinute, { window: '1m' });
    emit(host?.load.fiveMinutes, { window: '5m' });
    emit(host?.load.fifteenMinutes, { window: '15m' });
  }),
  single('host_memory_size_bytes', 'Memory of the host.', (r) => r.host?.memory.totalBytes),
  single(
    'host_memory_available_bytes',
    'Memory to be had without swapping.',
    (r) => r.host?.memory.availableBytes,
  ),
  perInterface('bytes', "The kernel's running count of bytes.", 'Bytes'),
  perInterface('packets', "The kernel's running count of packets.", 'Packets'),
  perInterface('errors', "The kernel's running count of errors.", 'Errors'),
  perInterface('drops', "The kernel's running count of drops.", 'Drops'),
  single('device_uptime_seconds', "The time since a device's SNMP agent started.", (r) =>
    perSecond(r.device?.uptimeNs),
  ),
  single('interface_up', '1 if the polled interface is up.', (r) => {
    const down = r.interface && isDown(r.interface);
    return down === undefined ? null : !down;
  }),
  single('interface_admin_up', '1 if it is meant to be up.', (r) =>
    r.interface && r.interface.admin !== 'unknown' ? r.interface.admin === 'up' : null,
  ),
  single('interface_speed_bytes_per_second', 'Its stated speed.', (r) =>
    inBytes(r.interface?.speedBps),
  ),
  perWay('bytes_per_second', 'Its traffic.', ({ rateBps }) => inBytes(rateBps)),
  perWay('utilisation_ratio', 'Its traffic over its speed.', ({ utilisationPercent: percent }) =>
    percent === null ? null : percent / 100,
  ),
  perWay('errors_total', 'Its errors while it was polled.', ({ errors }) => errors),
  perWay('discards_total', 'Its discards while it was polled.', ({ discards }) => discards),
  family('command_figure', 'A figure that a command printed.', ({ figures = {} }, emit) => {
    for (const [figure, value] of Object.entries(figures)) emit(value, { figure });
  }),
];

/** A figure that is null or absent has no sample. */
export function samplesOf(
  record: ResultRecord,
  families: readonly Family[],
  extra?: Labels,
): Sample[] {
  const samples: Sample[] = [];
  for (const each of families) {
    each.read(record, (figure, own) => {
      if (figure === null || figure === undefined) return;
      samples.push({
        family: each,
        labels: extra ? { ...own, ...extra } : own,
        value: Number(figure),
      });
    });
  }
  return samples;
}
