import { Cron } from 'croner';
import { messageOf, quote, usageError } from '../../errors.js';
import type { Probe } from '../../probes/probe.js';
import type { Inputs, When } from '../mesh.js';
import type { Mistakes } from './mistakes.js';
import type { Names } from './names.js';
import type { TaskSection } from './paths.js';

const TIMING_KEYS = ['every', 'cron', 'after', 'with', 'ring'] as const;

/** The first times that an expression names, in milliseconds, whatever the zone and the day. */
export function cronRuns(expression: string, count: number): number[] {
  return new Cron(expression, { utcOffset: 0 }).nextRuns(count, new Date(0)).map(Number);
}

export function checkCron(expression: string): string {
  const wrong = (cause: string) =>
    usageError(`${quote(expression)} is not a cron expression such as "*/10 * * * *": ${cause}.`);
  // Croner would take text with a colon for a single date.
  if (expression.includes(':')) throw wrong('it has a colon');
  let runs: number[];
  try {
    runs = cronRuns(expression, 1);
  } catch (error) {
    throw wrong(messageOf(error).replace(/^Cron\w+: |\.$/g, ''));
  }
  if (runs.length === 0) throw wrong('that day never comes');
  return expression;
}

/** Undefined after a mistake. */
export function readWhen(
  keys: TaskSection,
  { probe, inputs }: { probe: Probe; inputs: Inputs },
  names: Record<'tasks' | 'rings', Names>,
  mistakes: Mistakes,
): When | undefined {
  const [kind, other] = TIMING_KEYS.filter((key) => keys.item(key));
  const item = kind && keys.item(kind);
  const zone = keys.item('timezone');
  if (zone && !keys.item('cron')) mistakes.add(zone, '"timezone" needs "cron".');
  if (keys.value('onDemand')) {
    const clash = kind ?? (inputs.continuous === true ? 'continuous' : undefined);
    if (!clash) return { kind: 'demand' };
    mistakes.add(item ?? keys.place, `Give either "on-demand" or "${clash}".`);
    return undefined;
  }
  if (!kind || !item) {
    if ('continuous' in probe.options && inputs.continuous !== false) return { kind: 'continuous' };
    mistakes.add(
      keys.place,
      `Nothing says when this ${probe.name} test runs. Add "every: 10m", or cron, after, with or ring.`,
    );
    return undefined;
  }
  const clash = other ?? (inputs.continuous === true ? 'continuous' : undefined);
  if (clash) {
    mistakes.add((other && keys.item(other)) ?? item, `Give either "${kind}" or "${clash}".`);
    return undefined;
  }
  if (kind === 'every') {
    const interval = keys.value(kind);
    return interval === undefined ? undefined : { kind, interval };
  }
  if (kind === 'cron') {
    const [typed, timezone] = [keys.value(kind), keys.value('timezone')];
    const expression = typed && mistakes.attempt(item, () => checkCron(typed.trim()));
    return expression && timezone ? { kind, expression, timezone } : undefined;
  }
  const name = names[kind === 'ring' ? 'rings' : 'tasks'].resolve(item);
  if (name === undefined) return undefined;
  return kind === 'ring' ? { kind, ring: name } : { kind, task: name };
}
