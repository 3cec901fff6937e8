// The built command line around a probe that plays a script, for what a network cannot give on cue.
// A step is a record's status with an optional `:warning`, or `wait`, `hang` or `flood`.
import { once } from 'node:events';
import { probeCommand } from '../../dist/cli/probe-command.js';
import { runProgram } from '../../dist/cli/program.js';
import { choice, duration, flag, list, text } from '../../dist/options/kinds.js';
import { sampleRecord, sampleTrace } from '../outputs/sample.js';

async function* run(script, parameters, { signal, onProgress, onPackets }) {
  const alive = setTimeout(() => process.exit(99), 50_000);
  try {
    for (const step of script.split(',')) {
      const [status, message] = step.split(':');
      const record = sampleRecord({ parameters });
      onProgress({ fraction: 0.5, text: 'halfway' });
      if (status === 'wait' || status === 'hang') {
        console.error('waiting');
        if (!signal.aborted) await once(signal, 'abort');
        console.error('aborted');
        if (status === 'hang') await new Promise(() => {});
      } else if (status === 'flood') {
        onPackets(
          record,
          sampleTrace(
            1e6,
            new Uint32Array(1e6).map((_, index) => index),
          ),
        );
        yield record;
      } else {
        if (status !== 'ok')
          record.error = { code: 'scripted', owner: 'peer', message: `It is ${status}.` };
        yield { ...record, status, warnings: message ? [{ code: 'scripted', message }] : [] };
      }
    }
  } finally {
    clearTimeout(alive);
  }
}

const probe = {
  name: 'play',
  summary: 'play a script',
  target: { name: 'SCRIPT', help: 'steps, with commas between them' },
  options: {
    continuous: { kind: flag(), help: 'run without end' },
    ipv4: { kind: flag(), short: '4', help: 'use IPv4' },
    lookUp: { kind: flag(), default: true, help: 'do not look names up' },
    groupGap: { kind: duration({ min: 0, max: 1e9 }), default: '5ms', help: 'gap' },
    side: { kind: choice(['to', 'from']), default: 'to', help: 'side' },
    tag: { kind: list(text('TAG')), help: 'tag' },
  },
  load: async () => ({ run, report: (record) => `report of ${record.status}` }),
};

process.exitCode = await runProgram([probeCommand(probe)], process.argv.slice(2));
