import { join } from 'node:path';
import { parseOwpingRaw } from '../../test/lab/index.js';
import { summarize } from './rounds.js';

export const directions = ['to', 'from'];

/** The gaps that delay figures are taken at, with the packets of one round. */
export function streams(quick) {
  return [
    { gapMs: 1, count: quick ? 200 : 2000 },
    { gapMs: 10, count: quick ? 30 : 500 },
  ];
}

/** Runs `pathgauge delay` from `a`, and gives its records as `{ to, from }`, with its `stderr`. */
export async function pathgaugeDelay({ a, b }, { gapMs, count, args = [] }, options) {
  const interval = `${Math.round(gapMs * 1000)}us`;
  const stream = ['--count', count, '--interval', interval, '--timeout', '500ms'];
  const call = ['delay', b.address, '--json', ...stream, ...args];
  const { code, stdout, stderr, records } = await a.pathgauge(call, options);
  if (code !== 0 || records.length === 0 || records.some(({ status }) => status !== 'ok')) {
    throw new Error(`pathgauge ${call.join(' ')} gave status ${code}\n${stderr}${stdout}`);
  }
  const sentBy = (host) => records.find(({ source }) => source.address === host.address);
  return { to: sentBy(a), from: sentBy(b), stderr };
}

/** owping's delays, both directions at once and on a Poisson schedule, like pathgauge's. */
export async function owpingDelay({ a, b }, { gapMs, count }) {
  const [toFile, fromFile] = directions.map((direction) => join(a.directory, `${direction}.owp`));
  const stream = ['-c', count, '-i', gapMs / 1000, '-L', 0.5];
  await a.must(['owping', '-Q', ...stream, '-T', toFile, '-F', fromFile, b.address]);
  const read = async (file) => {
    const packets = parseOwpingRaw(await a.must(['owstats', '-R', file]));
    return summarize(packets.map(({ delayNs }) => delayNs).filter((delayNs) => delayNs !== null));
  };
  return { to: await read(toFile), from: await read(fromFile) };
}

/** irtt's one-way delays. Its schedule is periodic, and each packet back is a reply. */
export async function irttDelay({ a, b }, { gapMs, count }) {
  const stream = ['-i', `${gapMs}ms`, '-d', `${gapMs * count}ms`];
  const result = JSON.parse(
    await a.must(['irtt', 'client', '-Q', '-o', '-', ...stream, b.address]),
  );
  const read = (leg) =>
    summarize(result.round_trips.map(({ delay }) => delay[leg]).filter(Number.isFinite));
  return { to: read('send'), from: read('receive') };
}

/** Node's arguments to load a script of preload/ into a process before pathgauge starts. */
export function preload(name) {
  return ['--import', new URL(`preload/${name}.js`, import.meta.url).href];
}
