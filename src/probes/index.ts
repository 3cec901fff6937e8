import { capacityProbe } from './capacity/index.js';
import { commandProbe } from './command/index.js';
import { delayProbe } from './delay/index.js';
import { hostProbe } from './host/index.js';
import { portProbe } from './port/index.js';
import type { Probe } from './probe.js';
import { rttProbe } from './rtt/index.js';
import { snmpProbe } from './snmp/index.js';
import { traceProbe } from './trace/index.js';
import { tcpProbe } from './tcp/index.js';
import { udpProbe } from './udp/index.js';

/** Every test type. A new one is a folder and a line here. */
export const probes: readonly Probe[] = [
  delayProbe,
  rttProbe,
  udpProbe,
  capacityProbe,
  tcpProbe,
  traceProbe,
  portProbe,
  snmpProbe,
  hostProbe,
  commandProbe,
];
