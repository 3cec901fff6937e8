import { delayProbe } from './delay/index.js';
import type { Probe } from './probe.js';

/** Every test type. A new one is a folder and a line here. */
export const probes: readonly Probe[] = [delayProbe];
