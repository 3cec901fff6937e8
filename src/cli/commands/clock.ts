import { clockOptions } from '../../clock/options.js';
import { GaugeError } from '../../errors.js';
import { flag } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print } from '../terminal.js';

const options = {
  ...clockOptions,
  json: { kind: flag(), help: 'print the state as one line of JSON' },
};

export const clockCommand: Command<typeof options> = {
  name: 'clock',
  summary: "explain the state of this host's clock",
  options,
  async run(_args, { ntp, json }) {
    const { inspectClock } = await import('../../clock/inspect.js');
    const { describeClock } = await import('../../clock/report.js');
    const report = await inspectClock(ntp);
    await print(json ? `${JSON.stringify(report)}\n` : describeClock(report));
    if (report.ntp && 'error' in report.ntp) {
      const { code, owner, message } = report.ntp.error;
      throw new GaugeError(code, owner, message);
    }
    return exitStatus.ok;
  },
};
