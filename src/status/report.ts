import { printableLine } from '../outputs/printable.js';
import { counted } from '../outputs/text-parts.js';
import { formatDuration } from '../units/duration.js';
import type { Report } from './status.js';

function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printableLine));
  const widths: number[] = [];
  for (const row of cells)
    row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  return cells.map((row) =>
    `  ${row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ')}`.trimEnd(),
  );
}

function clockLine({ synchronized, errorNs }: Report['clock']): string {
  if (!synchronized) return 'not synchronized, so one-way delays hold an unknown offset';
  return `synchronized, ${errorNs === null ? 'error unknown' : `within ${formatDuration(errorNs)}`}`;
}

/** A daemon's status, for a person. */
export function formatReport(report: Report): string {
  const { role, name, pid, delivery, problems, tasks = [], rings = [], alarms, peers } = report;
  const span = (ms: number): string =>
    ms < 500 ? 'under 1 s' : formatDuration(Math.round(ms / 1000) * 1e9);
  const since = (time: string): number => Date.parse(report.time) - Date.parse(time);
  const ago = (time: string | null): string => (time ? `${span(since(time))} ago` : 'never');

  const facts = [
    ['mesh', report.mesh],
    ['clock', clockLine(report.clock)],
  ];
  if (role === 'agent') {
    facts.push(['backlog', delivery ? counted(delivery.backlog, 'record') : 'no collector']);
  }
  if (delivery) facts.push(['last delivery', ago(delivery.last)]);
  if (alarms) {
    const open = alarms.rules.reduce((sum, rule) => sum + rule.open, 0);
    facts.push(['alarms', `${open} open${alarms.leading ? '' : '; this collector stands by'}`]);
  }
  facts.push(...problems.map((problem) => ['problem', problem]));

  const taskRows = tasks.map(({ task, to, state, runs, missed, next }) => [
    task,
    to ?? '-',
    state,
    String(runs),
    String(missed),
    next ? `in ${span(-since(next))}` : '-',
  ]);
  const ringRows = rings.map(({ lastRound, nextRound, lender, ...ring }) => [
    ring.name,
    ring.state,
    ring.holder ?? '-',
    String(ring.generation),
    ago(lastRound) + (ring.roundOver === false ? ', not over' : ''),
    nextRound ? `in ${span(-since(nextRound))}` : lender ? `when ${lender} lends` : '-',
    ring.passedOver.join(', ') || '-',
  ]);
  const ringNotes = rings.flatMap(({ name, waiting, disagreements }) => [
    ...(waiting === null ? [] : [[`${name} waits: ${waiting}`]]),
    ...disagreements.map(({ message }) => [`${name}: ${message}`]),
  ]);
  const peerRows = peers.map((peer) => [
    peer.name,
    peer.address ?? '-',
    peer.state,
    ago(peer.lastSuccess),
    ago(peer.lastFailure),
    peer.state === 'ok' ? '' : (peer.error ?? ''),
  ]);
  const alarmRows = (alarms?.open ?? []).map(({ rule, severity, at, summary }) => [
    rule,
    severity,
    ago(at),
    summary,
  ]);
  const actionRows = (alarms?.actions ?? []).map((action) => [
    action.name,
    ...[action.waiting, action.sent, action.dropped].map(String),
    ago(action.lastSent),
    action.error ?? '',
  ]);
  const section = (head: string[], rows: string[][]): string[] =>
    rows.length > 0 ? ['', ...table([head, ...rows])] : [];
  const who = printableLine(name === undefined ? role : `${role} ${name}`);
  return [
    `${who}: process ${pid}, started ${ago(report.started)}`,
    ...table(facts),
    ...section(['ALARM', 'SEVERITY', 'RAISED'], alarmRows),
    ...section(['ACTION', 'WAITING', 'SENT', 'GIVEN UP', 'LAST SENT'], actionRows),
    ...section(['TASK', 'TO', 'STATE', 'RUNS', 'MISSED', 'NEXT'], taskRows),
    ...section(
      ['RING', 'STATE', 'HOLDER', 'GENERATION', 'LAST ROUND', 'NEXT ROUND', 'PASSED OVER'],
      ringRows,
    ),
    ...table(ringNotes),
    ...section(['PEER', 'ADDRESS', 'STATE', 'LAST SUCCESS', 'LAST FAILURE'], peerRows),
    '',
  ].join('\n');
}
