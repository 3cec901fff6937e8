import { quote, usageError } from '../../errors.js';
import { choice, decimal, duration, list, text } from '../../options/kinds.js';
import type { OptionKind, OptionTable } from '../../options/table.js';
import { days, seconds } from '../../units/time.js';
import { ADMIN_STATES, SEGMENT_TYPES } from '../links.js';
import { taskKeys } from './keys.js';

const name = text('NAME');
const names = list(name);
const nested = text('…');
const time = text('TIME');
const timezone = { ...taskKeys.timezone, help: 'the zone of times that name none' };

/** With its sign, since 0.01 could mean 1% as well. */
const percent: OptionKind<number, string> = {
  placeholder: 'PERCENT',
  parse(input) {
    const [, number] = /^(.+?)\s*%\s*$/u.exec(text('PERCENT').parse(input)) ?? [];
    if (number === undefined) throw usageError(`${quote(input)} is not a percentage such as 1%.`);
    return decimal({ min: 0.001, max: 100 }).parse(number);
  },
};

/** What a link may set for all its segments. */
export const traitKeys = {
  domain: { kind: name, help: 'who answers for it' },
  type: { kind: choice(SEGMENT_TYPES), help: 'inside a domain, between two, or one side of that' },
  admin: { kind: choice(ADMIN_STATES), help: 'the administrative state outside maintenance' },
  degradedLoss: { kind: percent, help: 'the loss from which it is Degraded (default: 1%)' },
  tasks: { kind: names, help: 'the delay and rtt tasks that judge it (default: all)' },
} satisfies OptionTable;

export const courseKeys = {
  between: { kind: names, help: 'two hosts, whose tests judge it in both directions' },
  from: { kind: name, help: 'with `to`: judge one direction only' },
  to: { kind: name, help: 'the far host' },
  interface: { kind: names, help: 'one or two polled interfaces that judge it, as HOST/NAME' },
  ends: { kind: names, help: "the names of its two ends (default: the hosts')" },
} satisfies OptionTable;

export const segmentKeys = { ...courseKeys, ...traitKeys };

export const linkKeys = {
  ...segmentKeys,
  segments: { kind: nested, help: 'segments by name, in order from one end to the other' },
  globalName: { kind: name, help: "the name that all domains use (default: the link's)" },
  since: { kind: time, help: 'when it went into service' },
  timezone,
} satisfies OptionTable;

export const windowKeys = {
  start: { kind: time, help: 'when it opens; with `cron`, no opening is earlier' },
  end: { kind: time, help: 'when it closes; with `cron`, every opening is earlier' },
  duration: { kind: duration({ min: seconds(1), max: days(366) }), help: 'how long it is open' },
  cron: { kind: text('EXPRESSION'), help: 'open at these times' },
  timezone,
  hosts: { kind: names, help: 'hosts or groups, with all their paths' },
  paths: { kind: nested, help: 'pairs of hosts, each as [one, other], in both directions' },
  links: { kind: names, help: 'links, or segments as LINK/SEGMENT' },
  reason: { kind: text('TEXT'), help: 'what is being done' },
} satisfies OptionTable;
