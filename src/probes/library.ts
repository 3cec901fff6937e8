import { usageError } from '../errors.js';
import { resolveOptions, type OptionInputs, type OptionTable } from '../options/table.js';
import type { ResultRecord } from '../record/record.js';
import type { Probe, ProbeContext } from './probe.js';

/** A command's long options in camel case, with a signal and callbacks. */
export type ProbeOptions<Table extends OptionTable> = OptionInputs<Table> & ProbeContext;

export async function* streamProbe<Table extends OptionTable>(
  probe: Probe<Table>,
  target: string | undefined,
  options: ProbeOptions<Table>,
): AsyncGenerator<ResultRecord, void> {
  const { signal, onProgress, onPackets, onWarning, deadline, readDeadline, ...inputs } = options;
  const given: unknown = target;
  if (
    probe.target &&
    typeof given !== 'string' &&
    !(given === undefined && probe.target.optional)
  ) {
    throw usageError(`The first argument of ${probe.name}() is the ${probe.target.name}, as text.`);
  }
  const values = resolveOptions(probe.options, inputs);
  yield* (await probe.load()).run(target, values, {
    signal,
    onProgress,
    onPackets,
    onWarning,
    deadline,
    readDeadline,
  });
}

export async function collectProbe<Table extends OptionTable>(
  probe: Probe<Table>,
  target: string | undefined,
  options: ProbeOptions<Table>,
): Promise<ResultRecord[]> {
  if (options.continuous === true) {
    throw usageError(`A continuous test has no last record. Use ${probe.name}Stream() for it.`);
  }
  const records: ResultRecord[] = [];
  for await (const record of streamProbe(probe, target, options)) records.push(record);
  return records;
}
