import { GaugeError } from '../errors.js';
import { dscpOf, type SessionRequest } from '../protocols/owamp/request.js';
import { MAX_PAYLOAD } from '../protocols/owamp/test-packet.js';
import { formatDuration } from '../units/duration.js';
import { minutes } from '../units/time.js';

const LONGEST_TIMEOUT = minutes(10);

export const refusal = (code: string, message: string): GaugeError =>
  new GaugeError(code, 'peer', message);

/** What OWAMP and TWAMP both ask of a request. Gives its DSCP. */
export function checkRequest(request: SessionRequest, payloadBytes: number): number {
  const dscp = dscpOf(request.typeP);
  if (dscp === null) throw refusal('unsupported', 'The only Type-P supported is a DSCP.');
  if (payloadBytes > MAX_PAYLOAD) {
    throw refusal(
      'limit',
      `${payloadBytes} bytes are over the ${MAX_PAYLOAD} that a datagram holds.`,
    );
  }
  if (request.timeout > LONGEST_TIMEOUT) {
    throw refusal('limit', `The timeout is over the limit of ${formatDuration(LONGEST_TIMEOUT)}.`);
  }
  return dscp;
}
