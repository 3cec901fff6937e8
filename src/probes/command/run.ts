import { toFailure, usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import { createRecord, type ResultRecord } from '../../record/record.js';
import { wallNow } from '../../units/time.js';
import { deadlineOf } from '../deadline.js';
import { localHeading } from '../local-parts.js';
import type { ProbeContext } from '../probe.js';
import { runChild, type Output } from './child.js';
import { parseFigures } from './figures.js';
import type { commandOptions } from './index.js';

function judge({ stdout, stderr, failure }: Output): Partial<ResultRecord> {
  try {
    if (failure) throw failure;
    return { figures: parseFigures(stdout.toString()) };
  } catch (cause) {
    const error = toFailure(cause);
    if (stderr) error.message += ` Its standard error ended with: ${stderr}`;
    return { status: 'failed', error };
  }
}

export async function* runCommand(
  _target: string | undefined,
  { program, args = [], timeout }: OptionValues<typeof commandOptions>,
  context: ProbeContext,
): AsyncGenerator<ResultRecord> {
  if (program === undefined) throw usageError('command needs --program.');
  // Not the arguments, which may hold a secret: records travel to the collector.
  const heading = localHeading('command', { program, timeoutNs: timeout });
  const output = await runChild(program, args, timeout, context.signal, deadlineOf(context));
  yield createRecord({ ...heading, end: wallNow() }, judge(output));
}
