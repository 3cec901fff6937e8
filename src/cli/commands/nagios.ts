import { limit, limitsOf } from '../../analysis/nagios/limits.js';
import { DEFAULT_THRESHOLDS } from '../../analysis/rank/quality.js';
import { GaugeError } from '../../errors.js';
import { duration } from '../../options/kinds.js';
import type { OptionKind, OptionValues } from '../../options/table.js';
import { formatDuration } from '../../units/duration.js';
import { days, milliseconds, seconds, type Duration } from '../../units/time.js';
import type { Command } from '../command.js';
import { print } from '../terminal.js';
import { pathFilterOptions, readingOptions, withArchive } from './reading.js';

/** Other plug-ins take bare seconds, and monitors' templates pass them so. */
const timeLimit: OptionKind<Duration, string> = {
  placeholder: 'T',
  parse: (input) =>
    duration({ min: milliseconds(1), max: seconds(3600) }).parse(
      /^[\d.]+$/.test(input) ? `${input}s` : input,
    ),
};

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
  timeout: {
    kind: timeLimit,
    short: 't',
    default: '30s',
    help: 'give up as unknown after this long',
  },
};

const loadCheck = () => import('../../analysis/nagios/check.js');

/** For the verdict to be printed. */
const EXIT_GRACE_MS = 200;
const UNKNOWN = 3;

/** A read that hangs would keep the process alive after its verdict, so that ends it too. */
function within<Result>(timeout: Duration, reading: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    let timer = setTimeout(() => {
      const message = `The archive gave no answer within ${formatDuration(timeout)}.`;
      reject(new GaugeError('timeout', 'local', message));
      timer = setTimeout(() => process.exit(UNKNOWN), EXIT_GRACE_MS);
    }, timeout / 1e6);
    void reading.then(resolve, reject).finally(() => {
      clearTimeout(timer);
    });
  });
}

async function check(values: OptionValues<typeof options>): Promise<number> {
  const [{ checkPath, checkPaths, statusOf, urgencyOf }, { pathStates }] = await Promise.all([
    loadCheck(),
    import('../../analysis/states.js'),
  ]);
  const { from, to, task, maxAge } = values;
  const reading = withArchive(values, async (archive, mesh) => {
    const limits = limitsOf(values, mesh?.ranking?.thresholds ?? DEFAULT_THRESHOLDS);
    const states = await pathStates(archive, {
      mesh,
      filter: { source: from, destination: to, task },
      maxAgeMs: maxAge && maxAge / 1e6,
      urgencyOf: (state) => urgencyOf(state, limits),
    });
    return { states, limits };
  });
  const { states, limits } = await within(values.timeout, reading);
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
