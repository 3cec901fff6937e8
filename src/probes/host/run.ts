import { GaugeError, quote, toFailure } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import { MOST_INTERFACES } from '../../record/host-schema.js';
import {
  createRecord,
  failedRecord,
  type ResultRecord,
  type Warning,
} from '../../record/record.js';
import { localHeading } from '../local-parts.js';
import type { hostOptions } from './index.js';
import { readHost } from './proc.js';

async function measure(wanted: readonly string[] | undefined): Promise<Partial<ResultRecord>> {
  const host = await readHost();
  const chosen = host.interfaces.filter(({ name }) => wanted?.includes(name) ?? true);
  host.interfaces = chosen.slice(0, MOST_INTERFACES);
  const absent = wanted?.find((each) => chosen.every(({ name }) => name !== each));
  if (absent !== undefined) {
    const cause = new GaugeError(
      'interface',
      'local',
      `This host has no interface ${quote(absent)}.`,
    );
    if (chosen.length === 0) throw cause;
    return { host, status: 'partial', error: toFailure(cause) };
  }
  if (chosen.length <= MOST_INTERFACES) return { host };
  const warning: Warning = {
    code: 'interfaces',
    message: `Only ${MOST_INTERFACES} of ${chosen.length} interfaces are shown. Pick some with --interface.`,
  };
  return { host, warnings: [warning] };
}

export async function* runHost(
  _target: string | undefined,
  values: OptionValues<typeof hostOptions>,
): AsyncGenerator<ResultRecord> {
  const heading = localHeading('host', {});
  yield await measure(values.interface).then(
    (body) => createRecord(heading, body),
    (error: unknown) => failedRecord(heading, error),
  );
}
