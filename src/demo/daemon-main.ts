import { main } from '../cli/main.js';

// The channel closes however the demo ends, even by SIGKILL, so no daemon outlives it.
const stop = (): boolean => process.kill(process.pid, 'SIGTERM');
process.once('disconnect', stop).channel?.unref();
if (!process.connected) stop();
process.exitCode = await main(process.argv.slice(2));
