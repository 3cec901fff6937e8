export { compile } from './compile.js';
export { falseClock } from './false-clock.js';
export { pathgaugeArgv } from './host.js';
export { Lab, withLab } from './lab.js';
export { lacking, needs, onPath, referencePath } from './needs.js';
export { parseOwpingRaw, startIrtt, startOwampd, startTwampd, writePassphrases } from './peers.js';
