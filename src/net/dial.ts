import { connect, type Socket } from 'node:net';
import { connectThrough } from '../engine/control-socket.js';
import { errnoOf, GaugeError, interrupted, messageOf, quote } from '../errors.js';
import { formatTarget } from '../units/address.js';
import { formatDuration } from '../units/duration.js';
import { within } from '../units/sleep.js';
import type { Duration } from '../units/time.js';
import type { Route } from './resolve.js';

export interface Dialling extends Route {
  /** For each address and port. */
  patience: Duration;
  signal?: AbortSignal | undefined;
  /** What should be listening, such as "`pathgauge serve` or owampd". */
  expected: string;
}

function explain(error: unknown, where: string, how: Dialling): GaugeError {
  if (error instanceof GaugeError) return error;
  const code = errnoOf(error) ?? messageOf(error);
  switch (code) {
    case 'ECONNREFUSED': {
      const message = `Nothing listens on ${where}. Start ${how.expected} there, or give its port.`;
      return new GaugeError('connection-refused', 'peer', message);
    }
    case 'EADDRNOTAVAIL': {
      const message = `This host has no address ${how.source ?? `from which to reach ${where}`}.`;
      return new GaugeError('source', 'local', message);
    }
    case 'ENODEV':
      return new GaugeError(
        'interface',
        'local',
        `This host has no interface ${quote(how.interface ?? '')}.`,
      );
    case 'ENETUNREACH':
    case 'EHOSTUNREACH':
      return new GaugeError('unreachable', 'network', `There is no route to ${where} (${code}).`);
    default:
      return new GaugeError('connect', 'local', `Could not connect to ${where} (${code}).`);
  }
}

async function attempt(address: string, port: number, how: Dialling): Promise<Socket> {
  const socket =
    how.interface === undefined
      ? connect({ host: address, port, localAddress: how.source })
      : connectThrough({ address, port, interface: how.interface, source: how.source });
  let poll: NodeJS.Timeout | undefined;
  const connected = new Promise<Socket>((resolve, reject) => {
    const check = (): void => {
      if (socket.remoteAddress !== undefined) resolve(socket);
    };
    socket.on('error', reject).once('connect', check);
    if (how.interface !== undefined) poll = setInterval(check, 2);
  });
  try {
    return await within(connected, how.patience, how.signal, () => {
      const message =
        `${formatTarget(address, port)} did not answer within ${formatDuration(how.patience)}. ` +
        'The host is down, or a firewall drops that TCP port.';
      return how.signal?.aborted ? interrupted() : new GaugeError('timeout', 'network', message);
    });
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearInterval(poll);
  }
}

/** Tries each port on each address in turn. If none connects, the first failure is reported. */
export async function dial(
  addresses: readonly string[],
  ports: readonly number[],
  how: Dialling,
): Promise<Socket> {
  let failure: GaugeError | undefined;
  for (const address of addresses) {
    for (const port of ports) {
      if (how.signal?.aborted) throw interrupted();
      try {
        return await attempt(address, port, how);
      } catch (error) {
        failure ??= explain(error, formatTarget(address, port), how);
      }
    }
  }
  throw how.signal?.aborted || !failure ? interrupted() : failure;
}
