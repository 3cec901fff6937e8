import { limit, limitsOf } from '../../analysis/nagios/limits.js';
import { DEFAULT_THRESHOLDS } from '../../analysis/rank/quality.js';
import { GaugeError } from '../../errors.js';
import { duration } from '../../options/kinds.js';
import type { OptionValues } from '../../options/table.js';
import { days, seconds } from '../../units/time.js';
import type { Command } from '../command.js';
import { print } from '../terminal.js';
import { pathFilterOptions, readingOptions, withArchive } from './reading.js';

const options = {
  ...readingOptions,
  ...pathFilterOptions,
  warning: {
    kind: limit,
    short: 'w',
    help: 'p95 queueing delay or loss from which to warn (default: 1ms)',
  },
  critical: {
    kind: limit,
    short: 'c',
    help: 'p95 queueing delay or loss that is critical (default: 10ms,1%)',
  },
  maxAge: {
    kind: duration({ min: seconds(1), max: days(366) }),
    help: 'older data is unknown (default: three runs of the task and a minute)',
  },
};

const loadCheck = () => import('../../analysis/nagios/check.js');

async function check(values: OptionValues<typeof options>): Promise<number> {
  const [{ checkPath, checkPaths, statusOf, urgencyOf }, { pathStates }] = await Promise.all([
    loadCheck(),
    import('../../analysis/states.js'),
  ]);
  const { from, to, task, maxAge } = values;
  const { states, limits } = await withArchive(values, async (archive, mesh) => {
    const limits = limitsOf(values, mesh?.ranking?.thresholds ?? DEFAULT_THRESHOLDS);
    const states = await pathStates(archive, {
      mesh,
      filter: { source: from, destination: to, task },
      maxAgeMs: maxAge && maxAge / 1e6,
      urgencyOf: (state) => urgencyOf(state, limits),
    });
    return { states, limits };
  });
  const [first] = states;
  if (!first) {
    const which = [from && ` from ${from}`, to && ` to ${to}`, task && ` in the task ${task}`];
    throw new GaugeError('no-data', 'local', `No delay or rtt test is known${which.join('')}.`);
  }
  const { exitCode, output } = from && to ? checkPath(first, limits) : checkPaths(states, limits);
  await print(
    values.json
      ? states.map((state) => `${JSON.stringify({ status: statusOf(state, limits), ...state })}\n`)
      : output,
  );
  return exitCode;
}

export const nagiosCommand: Command<typeof options> = {
  name: 'nagios',
  summary: 'check one path or all of them, as a plug-in for Nagios and Icinga',
  options,
  run: (_args, values) => check(values),
  async fail(message) {
    const { exitCode, output } = (await loadCheck()).failedVerdict(message);
    await print(output).catch(() => false);
    return exitCode;
  },
};
