import { summarize } from '../../src/metrics/summary.js';
import { exponential, randomFrom } from '../archive/rollup/records.js';
import { traceOf } from '../metrics/traces.js';

export { all, DAY, MINUTE, opened, scratch, T0 } from '../archive/storage/support.js';

const time = (ms) => new Date(ms).toISOString().replace('Z', '000Z');

/**
 * Makes valid records of one path, the same for the same seed and calls. Each maker takes the start
 * in ms since 1970, and settings that override the path's:
 *
 * - `baseNs`, the intrinsic delay, and `noiseNs`, the mean of an exponential delay above it
 * - `queueNs`: all packets but the first wait evenly between nothing and this long, so the p95
 *   queueing delay is about 0.95 of it. A standing queue is a higher `baseNs`
 * - `loss`, the share lost: exactly `round(loss * packets)` packets
 * - `packets`, `durationMs`, `task`, and `fields` that replace the record's own
 *
 *     const path = pathOf('ams', 'fra', { baseNs: 4e6 });
 *     await store(archive, every(MINUTE, T0, T0 + DAY, (ms) => path.delay(ms, { loss: 0.02 })));
 */
export function pathOf(source, destination, defaults = {}) {
  const name = `${source} ${destination}`;
  const seed = [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1e9, 0);
  const random = randomFrom(seed + 7919 * (defaults.seed ?? 1));
  let serial = 0;

  function record(test, startMs, settings, body) {
    const { task = test, durationMs = 60_000, fields } = { ...defaults, ...settings };
    return {
      format: 1,
      id: `${name} ${test} ${task} ${serial++}`,
      test,
      task,
      status: 'ok',
      source: { name: source, address: '192.0.2.1' },
      destination: { name: destination, address: '192.0.2.2' },
      start: time(startMs),
      end: time(startMs + durationMs),
      parameters: {},
      ...body,
      ...fields,
    };
  }

  function summary(settings) {
    const all = { ...defaults, ...settings };
    const { baseNs = 5e6, noiseNs = 10e3, queueNs = 0, loss = 0, packets = 100 } = all;
    const gapNs = ((all.durationMs ?? 60_000) * 1e6) / packets;
    const sent = Array.from({ length: packets }, (_, packet) => Math.round(packet * gapNs));
    const arrivals = sent.slice(0, packets - Math.round(loss * packets)).map((ns, packet) => {
      const waitNs = packet === 0 ? 0 : queueNs * random();
      return [packet, ns + Math.round(baseNs + waitNs) + exponential(random, noiseNs)];
    });
    return summarize(traceOf(sent, arrivals));
  }

  return {
    delay: (startMs, settings = {}) =>
      record('delay', startMs, settings, {
        ...summary(settings),
        timestamps: { send: 'kernel', receive: 'kernel' },
        clock: { synchronized: true, errorNs: 20_000 },
      }),

    rtt(startMs, settings = {}) {
      const { delayNs, packets, ipdvNs, queueingNs, delaySketch } = summary(settings);
      const body = { roundTripNs: delayNs, packets, ipdvNs, queueingNs, delaySketch };
      return record('rtt', startMs, settings, body);
    },

    /** `hops` are addresses, with null for a silent hop. Also takes `reached`. */
    trace: (startMs, hops, { reached = true, ...settings } = {}) =>
      record('trace', startMs, settings, {
        hops: hops.map((address, index) => {
          const ns = 1e6 * (index + 1);
          return {
            ttl: index + 1,
            address,
            addresses: address ? [address] : [],
            sent: 3,
            lost: address ? 0 : 3,
            limited: false,
            roundTripNs: address ? { min: ns, median: ns, p95: ns, p99: ns, max: ns } : null,
          };
        }),
        route: { reached, reason: reached ? null : 'silent', reportedBy: null },
      }),

    /** Also takes `bps`, the rate received. */
    udp(startMs, settings = {}) {
      const { bps = 100e6, loss = 0 } = { ...defaults, ...settings };
      const sendBps = loss < 1 ? bps / (1 - loss) : bps;
      const receiveBps = loss < 1 ? bps : 0;
      const throughput = { sendBps, receiveBps, wireBps: 1.045 * receiveBps };
      return record('udp', startMs, settings, { packets: summary(settings).packets, throughput });
    },

    /** A test that could not run. Also takes `test`, `status` and `error`. */
    failed(startMs, { test = 'delay', status = 'failed', error = {}, ...settings } = {}) {
      const refused = { code: 'refused', owner: 'peer', message: `${destination} refused.` };
      return record(test, startMs, settings, { status, error: { ...refused, ...error } });
    },
  };
}

/** What `make` gives at each step from `fromMs` up to `toMs`. It may give a list, or nothing. */
export function every(stepMs, fromMs, toMs, make) {
  const length = Math.ceil((toMs - fromMs) / stepMs);
  return Array.from({ length }, (_, step) => make(fromMs + step * stepMs, step) ?? []).flat();
}

export const store = (archive, records) => archive.store(records.map((record) => ({ record })));
