import { between, monotonicNow, seconds } from '../units/time.js';
import type { Log } from './service.js';

const PERIOD = seconds(10);
const LINES_PER_PERIOD = 50;

/** Strangers cause most warnings, and must not be able to fill the disk with them. */
export function throttled(log: Log): Log {
  let since = monotonicNow();
  let lines = 0;
  return (level, message) => {
    if (between(since, monotonicNow()) > PERIOD) {
      if (lines > LINES_PER_PERIOD)
        log('warn', `${lines - LINES_PER_PERIOD} more lines were left out.`);
      since = monotonicNow();
      lines = 0;
    }
    if (++lines <= LINES_PER_PERIOD) log(level, message);
  };
}
