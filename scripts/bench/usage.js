import { readdirSync, readFileSync } from 'node:fs';

const NS_PER_TICK = 1e7;

const read = (pid, file) => readFileSync(`/proc/${pid}/${file}`, 'utf8');

/** User and system time of all threads, and of the children that have ended. */
export function cpuNs(pid) {
  const fields = read(pid, 'stat').split(') ').at(-1).split(' ');
  return fields.slice(11, 15).reduce((sum, ticks) => sum + ticks * NS_PER_TICK, 0);
}

/** `field` is `Rss`, or `Pss` to count a page that processes share only once. */
export function memoryBytes(pid, field = 'Rss') {
  const line = new RegExp(`^${field}:\\s*(\\d+) kB`, 'm').exec(read(pid, 'smaps_rollup'));
  return (line?.[1] ?? 0) * 1024;
}

/** Resident pages of files, such as Node's own code. Processes that map the same files share them. */
export function fileBytes(pid) {
  return /^RssFile:\s*(\d+) kB/m.exec(read(pid, 'status'))[1] * 1024;
}

export function descriptors(pid) {
  return readdirSync(`/proc/${pid}/fd`).length;
}

/** The UDP datagrams over IPv4 that the process's network namespace has sent. */
export function datagramsSent(pid) {
  const [names, values] = read(pid, 'net/snmp')
    .match(/^Udp: .*/gm)
    .map((line) => line.split(' '));
  return Number(values[names.indexOf('OutDatagrams')]);
}

/** Adds up a figure over every process in these hosts. One that ends meanwhile counts as nothing. */
export async function sumOver(hosts, figureOf) {
  let sum = 0;
  for (const host of hosts) {
    const pids = await host.must(['ip', 'netns', 'pids', host.namespace]);
    for (const pid of pids.match(/\d+/g)) {
      try {
        sum += figureOf(pid);
      } catch (error) {
        if (!['ENOENT', 'ESRCH'].includes(error.code)) throw error;
      }
    }
  }
  return sum;
}
