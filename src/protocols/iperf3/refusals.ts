import { GaugeError } from '../../errors.js';

/** A server without a login sends this code and no `errno` after it. */
export const AUTHENTICATION = 142;

const TOO_LONG = 'allows no test of this length. Try a shorter --duration';
const BUFFER = 'cannot have a socket buffer of that size. Try a smaller one, or none';

/** By the numbers of iperf_api.h, which releases only ever add to. */
const CAUSES = new Map<number, [code: string, what: string]>([
  [5, ['refused', TOO_LONG]],
  [6, ['refused', 'allows fewer streams. Lower --streams']],
  [8, ['refused', BUFFER]],
  [12, ['refused', 'allows no warm-up of this length. Lower --omit']],
  [15, ['refused', 'allows no burst of this length. Lower --burst']],
  [20, ['refused', 'refuses datagrams of this size. Try another --payload']],
  [27, ['refused', 'has a limit on the rate (--server-bitrate-limit), which this test exceeds']],
  [34, ['refused', 'serves a file, and so takes no UDP test']],
  [37, ['refused', `has a limit (--server-max-duration), and ${TOO_LONG}`]],
  [124, ['refused', BUFFER]],
  [125, ['refused', 'cannot mark packets with that DSCP']],
  [134, ['refused', 'may not use that congestion control. Try another, or none']],
  [141, ['refused', BUFFER]],
  [AUTHENTICATION, ['authentication', 'wants authentication, which pathgauge cannot give it']],
  [144, ['peer-error', 'received no test data for too long, and gave up']],
  [160, ['peer-error', 'ended the test, which had outlasted its time']],
  [202, ['peer-error', 'cannot open its port for test data']],
]);

export function serverError(number: number, errno: number): GaugeError {
  const [code, what] = CAUSES.get(number) ?? [
    'peer-error',
    `failed with its error ${number} (errno ${errno}). Its log has the cause`,
  ];
  return new GaugeError(code, 'peer', `The iperf3 server ${what}.`);
}

export function serverBusy(): GaugeError {
  const message = 'The iperf3 server is busy with another test. Try later, or give --wait.';
  return new GaugeError('busy', 'peer', message);
}

export function serverStopped(): GaugeError {
  return new GaugeError('closed', 'peer', 'The iperf3 server was stopped during the test.');
}
