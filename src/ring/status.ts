import type { RingStatus } from '../status/status.js';
import { formatDuration } from '../units/duration.js';
import type { Definition } from './protocol/messages.js';
import type { RingSettings, RingView } from './protocol/types.js';

export type { RingStatus };

/** The machine's view, with what the transport knows of members that seem silent. */
type Outlook = RingView & { refusalOf?: (member: string) => string | undefined };

const MOST_NAMED = 12;

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

const without = (names: readonly string[], others: readonly string[]): string[] =>
  names.filter((name) => !others.includes(name));

/** A peer's round may lie outside the calendar. */
const isoOf = (ms: number): string | null =>
  Math.abs(ms) <= 8.64e15 ? new Date(ms).toISOString() : null;

function refusals(silent: readonly string[], { refusalOf }: Outlook): string {
  const byReason = new Map<string, string[]>();
  for (const member of silent) {
    const reason = refusalOf?.(member);
    if (reason !== undefined) byReason.set(reason, [...(byReason.get(reason) ?? []), member]);
  }
  return [...byReason]
    .slice(0, MOST_NAMED)
    .map(([reason, members]) => ` Refused by ${listed(members)}: ${reason}`)
    .join('');
}

function whyWaiting({ name, definition }: RingSettings, view: Outlook): string {
  const { lacking } = view;
  if (!lacking) return 'No majority has granted a lease yet.';
  const { voters, answering } = lacking;
  const silent = without(voters, answering);
  const former = without(silent, definition.members);
  const needed = Math.floor(voters.length / 2) + 1;
  const count = `A lease needs ${needed} of the ${voters.length} voters`;
  if (answering.length >= needed) {
    return `${count}. Enough of them answer, but they have not granted one yet.`;
  }
  const reason = `${count}, and there is no answer from ${listed(silent)}.${refusals(silent, view)}`;
  if (former.length === 0) return reason;
  return (
    `${reason} Former members vote until a majority has accepted the change. If ${listed(former)} ` +
    `will never come back, run \`pathgauge ring reset ${name}\` on each member.`
  );
}

function definitionDifferences(own: Definition, theirs: Definition): string[] {
  const settings = ({ periodNs, timeoutNs, deviationNs, partition, lender }: Definition) =>
    new Map([
      ['period', formatDuration(periodNs)],
      ['timeout', formatDuration(timeoutNs)],
      ['deviation', formatDuration(deviationNs)],
      ['partition', partition],
      ['via', lender ?? 'none'],
    ]);
  const here = settings(own);
  const found = [...settings(theirs)]
    .filter(([key, value]) => value !== here.get(key))
    .map(([key, value]) => `has ${key} ${value} (here ${here.get(key) ?? ''})`);
  const sameMembers = [...own.members].sort().join() === [...theirs.members].sort().join();
  if (sameMembers && own.members.join() !== theirs.members.join()) {
    found.push(`has the order ${listed(theirs.members)}`);
  }
  const [ours, others] = [own, theirs].map(
    ({ tasks }) => new Map(tasks.map((task) => [task.name, task.arguments])),
  );
  const names = [...new Set([...own.tasks, ...theirs.tasks].map(({ name }) => name))];
  const differing = names.filter((name) => ours?.get(name) !== others?.get(name));
  for (const [phrase, tasks] of [
    ['adds the task', differing.filter((name) => !ours?.has(name))],
    ['lacks the task', differing.filter((name) => !others?.has(name))],
    [
      'has other options or paths for',
      differing.filter((name) => ours?.has(name) && others?.has(name)),
    ],
  ] as const) {
    if (tasks.length > 0) found.push(`${phrase} ${listed(tasks)}`);
  }
  return found;
}

function disagreement(own: Definition, peer: RingView['disagreeing'][number]): string {
  const [added, dropped] = [without(peer.members, own.members), without(own.members, peer.members)];
  const found = [
    ...(added.length > 0 ? [`adds the member ${listed(added)}`] : []),
    ...(dropped.length > 0 ? [`lacks the member ${listed(dropped)}`] : []),
    ...(peer.definition ? definitionDifferences(own, peer.definition) : []),
  ];
  const how = found.join('; ') || 'has the same members, but other settings or tasks';
  return `The file of ${peer.member} ${how}.`;
}

/** What `status` shows of a ring. */
export function ringStatusOf(
  settings: RingSettings,
  view: Outlook,
  nowMs = Date.now(),
): RingStatus {
  const { name, definition } = settings;
  const { state, holder, generation, round, voters } = view;
  const periodMs = definition.periodNs / 1e6;
  const nextMs = (Math.floor(nowMs / periodMs) + 1) * periodMs;
  return {
    name,
    members: definition.members,
    voters,
    lender: definition.lender ?? null,
    state,
    holder: holder ?? null,
    generation,
    lastRound: round ? isoOf(round.startMs) : null,
    roundOver: round?.over ?? null,
    nextRound: definition.lender === undefined ? isoOf(nextMs) : null,
    passedOver: round?.passedOver ?? [],
    waiting: state === 'waiting' ? whyWaiting(settings, view) : null,
    disagreements: view.disagreeing.map((peer) => ({
      member: peer.member,
      message: disagreement(definition, peer),
    })),
  };
}

/** What an operator should act on, for a status's `problems`. */
export function ringProblems({ name, waiting, disagreements }: RingStatus): string[] {
  const members = listed(disagreements.map(({ member }) => member));
  return [
    ...(waiting === null ? [] : [`The ring ${name} waits for a majority.`]),
    ...(members ? [`The ring ${name} is defined otherwise on ${members}.`] : []),
  ];
}
