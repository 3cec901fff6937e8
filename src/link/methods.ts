import { leaseMethod } from '../lease/method.js';
import { capacityMethod } from '../probes/capacity/method.js';
import { tcpMethod } from '../probes/tcp/method.js';
import { udpMethod } from '../probes/udp/method.js';
import { ringMethod } from '../ring/method.js';
import type { Method } from './method.js';

/** What a server answers over the peer link. */
export const methods: readonly Method[] = [
  leaseMethod,
  udpMethod,
  capacityMethod,
  tcpMethod,
  ringMethod,
];
