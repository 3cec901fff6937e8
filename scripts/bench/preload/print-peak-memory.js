import { readFileSync, writeSync } from 'node:fs';

// Not rusage, whose peak survives exec and so may be that of the parent.
process.on('exit', () => {
  writeSync(2, `${/^VmHWM:.*$/m.exec(readFileSync('/proc/self/status', 'utf8'))[0]}\n`);
});
