import { readFile } from 'node:fs/promises';
import { errnoOf, GaugeError, messageOf } from '../../errors.js';
import type { ResultRecord } from '../../record/record.js';

export type HostFigures = NonNullable<ResultRecord['host']>;

function amount(word: string | undefined, what: string): number {
  if (word !== undefined && /^\d+(\.\d+)?$/.test(word)) return Number(word);
  throw new GaugeError('host', 'local', `/proc gives no number for ${what}.`);
}

async function read(name: string): Promise<string> {
  try {
    return await readFile(`/proc/${name}`, 'utf8');
  } catch (error) {
    const cause = errnoOf(error) ?? messageOf(error);
    throw new GaugeError(
      'host',
      'local',
      `Could not read /proc/${name} (${cause}). Is /proc hidden from this service?`,
    );
  }
}

/** Two lines of headings, then `name:`, eight counts of receiving and eight of sending. */
export function parseInterfaces(text: string): HostFigures['interfaces'] {
  return text
    .trimEnd()
    .split('\n')
    .slice(2)
    .map((line) => {
      const colon = line.lastIndexOf(':');
      const name = line.slice(0, colon).trim();
      const words = line
        .slice(colon + 1)
        .trim()
        .split(/\s+/);
      const at = (column: number): number => amount(words[column], `the interface ${name}`);
      return {
        name,
        receiveBytes: at(0),
        receivePackets: at(1),
        receiveErrors: at(2),
        receiveDrops: at(3),
        sendBytes: at(8),
        sendPackets: at(9),
        sendErrors: at(10),
        sendDrops: at(11),
      };
    });
}

/** Its `kB` are of 1,024 bytes. */
export function parseMemory(text: string): HostFigures['memory'] {
  const bytes = (key: string): number =>
    1024 * amount(new RegExp(`^${key}: *(\\d+) kB`, 'm').exec(text)?.[1], key);
  return {
    totalBytes: bytes('MemTotal'),
    availableBytes: bytes('MemAvailable'),
    swapUsedBytes: Math.max(0, bytes('SwapTotal') - bytes('SwapFree')),
  };
}

export async function readHost(): Promise<HostFigures> {
  const [load, memory, uptime, stat, interfaces] = await Promise.all([
    read('loadavg'),
    read('meminfo'),
    read('uptime'),
    read('stat'),
    // This follows the process's network namespace; /sys shows that of whoever mounted it.
    read('self/net/dev'),
  ]);
  const average = (column: number): number => amount(load.split(' ')[column], 'the load');
  return {
    cpus: stat.match(/^cpu\d/gm)?.length ?? 0,
    uptimeNs: Math.round(amount(uptime.split(' ')[0], 'the uptime') * 1e9),
    load: { oneMinute: average(0), fiveMinutes: average(1), fifteenMinutes: average(2) },
    memory: parseMemory(memory),
    interfaces: parseInterfaces(interfaces),
  };
}
