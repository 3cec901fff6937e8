import { choice, duration, list, text } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { days, seconds } from '../../units/time.js';
import { SEVERITIES } from '../notice.js';
import { STATISTICS } from './figures.js';

export const MOST_RULES = 100;

const names = list(text('NAME'));
const hold = duration({ min: seconds(0), max: days(31) });
const span = duration({ min: seconds(1), max: days(31) });
const value = text('VALUE');

const common = {
  on: {
    kind: choice(['threshold', 'route', 'change', 'dead-host']),
    default: 'threshold',
    help: 'what the rule watches for',
  },
  severity: { kind: choice(SEVERITIES), help: 'default: warning, or critical for a dead host' },
  notify: { kind: names, help: 'the actions that get its notices' },
  for: { kind: hold, help: 'how long the fault must last (default: 0, or 3m for a dead host)' },
  clearFor: { kind: hold, help: 'how long the fault must be gone (default: as `for`)' },
} satisfies OptionTable;

const onPaths = {
  ...common,
  from: { kind: names, help: 'only test traffic that leaves these hosts or groups' },
  to: { kind: names, help: 'only test traffic that goes to these hosts or groups' },
  task: { kind: names, help: 'only these tasks' },
  test: { kind: names, help: 'only these types of test' },
  unless: { kind: names, help: 'raise nothing on a path that trips one of these rules' },
  gather: { kind: hold, help: 'paths that trip within this time share an alarm' },
  stale: { kind: span, help: 'a record that is older on arrival raises nothing' },
} satisfies OptionTable;

const figure = { kind: text('NAME'), help: 'a name such as loss, or a field such as delayNs.p99' };
const accept = { kind: span, default: '1h', help: 'after this long, what is new is normal' };

/** By the value of `on`. */
export const keysByTrigger = {
  threshold: {
    ...onPaths,
    figure,
    above: { kind: value, help: 'a fault is a figure above this, with its unit' },
    below: { kind: value, help: 'a fault is a figure below this, with its unit' },
    clear: { kind: value, help: 'the figure must get back to this (default: the threshold)' },
    window: { kind: span, default: '5m', help: 'the figure is taken over this time' },
    statistic: {
      kind: choice(STATISTICS),
      help: "of the window's records (default: median, or mean for a share such as loss)",
    },
  },
  route: { ...onPaths, accept },
  change: {
    ...onPaths,
    figure,
    by: { kind: value, help: 'the smallest change that matters, with its unit' },
    accept,
  },
  'dead-host': common,
} satisfies Record<string, OptionTable>;

export const ruleKeys = { ...keysByTrigger.threshold, ...keysByTrigger.change };
