// Each contender sends from `a` to `b` as fast as it can, and gives the datagrams received a second.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { compile } from '../../test/lab/index.js';

const PORT = 5301;
const BUFFER_BYTES = 4_000_000;

/** The record of one `pathgauge udp` test. */
export async function runUdp({ a, b }, args) {
  const server = await b.serve();
  const { records, stderr } = await a.pathgauge(['udp', b.address, '--json', ...args]);
  await server.kill();
  if (!records[0]?.throughput) throw new Error(records[0]?.error?.message ?? stderr);
  return records[0];
}

export async function pathgaugeRate(pair, { payload, seconds, offload }) {
  const args = ['--rate', 'max', '--payload', payload, '--duration', `${seconds}s`];
  const { throughput } = await runUdp(pair, [...args, '--offload', offload ? 'on' : 'off']);
  return throughput.receiveBps / 8 / payload;
}

export async function bareLoopRate({ a, b }, { payload, seconds, offload }) {
  const loop = compile(new URL('udp-loop.cc', import.meta.url));
  const args = [b.address, PORT, payload, offload ? Math.floor(65_507 / payload) : 1, seconds];
  const receiver = b.spawn([loop, 'receive', ...args]);
  await receiver.waitFor(/ready/);
  await a.must([loop, 'send', ...args]);
  await receiver.finish();
  return receiver.records[0].packetsPerSecond;
}

export async function iperfRate({ a, b }, { payload, seconds, offload }, program = 'iperf3') {
  const server = b.spawn([program, '--server', '--one-off', '--forceflush', '--port', PORT]);
  await server.waitFor(/listening/);
  const { end } = JSON.parse(
    await a.must([
      ...[program, '--client', b.address, '--port', PORT, '--udp', '--bitrate', 0, '--json'],
      ...['--length', payload, '--time', seconds, '--window', BUFFER_BYTES],
      ...(offload ? ['--gsro'] : []),
    ]),
  );
  await server.finish();
  return end.sum_received.bits_per_second / 8 / payload;
}

export async function udpmonRate({ a, b }, { payload, seconds }) {
  const server = b.spawn(['udpmon_resp', '-u', PORT, '-S', BUFFER_BYTES]);
  while (server.running && !(await b.must(['ss', '-Huln', `sport = :${PORT}`]))) await delay(20);
  const output = await a.must([
    ...['udpmon_bw_mon', '-d', b.address, '-u', PORT, '-S', BUFFER_BYTES],
    ...['-p', payload, '-w', 0, '-l', seconds * 300_000],
  ]);
  await server.kill();
  const rows = output.split('\n').map((line) => line.split(';').map((cell) => cell.trim()));
  const isRate = (cell) => /^recv.*data.rate/i.test(cell);
  const heading = rows.findIndex((row) => row.some(isRate));
  if (heading < 0) throw new Error(`udpmon gave no rate: ${output}`);
  return (rows[heading + 1][rows[heading].findIndex(isRate)] * 1e6) / 8 / payload;
}

/** The name of an iperf3 on PATH that knows --gsro, if there is one. */
export function findOffloadingIperf() {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => (existsSync(folder) ? readdirSync(folder) : []))
    .filter((name) => name.startsWith('iperf3'))
    .find((name) => spawnSync(name, ['--help']).stdout?.includes('--gsro'));
}
