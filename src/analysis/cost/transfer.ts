/** Payload in a packet of 1500 bytes, with TCP timestamps. */
const SEGMENT_BYTES = 1448;
export const PAYLOAD_SHARE = SEGMENT_BYTES / 1500;
/** RFC 6928. */
const FIRST_WINDOW_BYTES = 10 * SEGMENT_BYTES;
/** The handshake; then the request, and the way of the last byte. */
const FIXED_ROUND_TRIPS = 2;

/** One TCP connection, whose window doubles in each round trip until it holds the rate. */
export function transferSeconds(bytes: number, bps: number, roundTripNs: number): number {
  const roundTrip = roundTripNs / 1e9;
  const fullWindow = (bps / 8) * roundTrip;
  let [left, rounds] = [bytes, FIXED_ROUND_TRIPS];
  for (let window = FIRST_WINDOW_BYTES; window < Math.min(left, fullWindow); window *= 2) {
    left -= window;
    rounds++;
  }
  return rounds * roundTrip + (8 * left) / bps;
}

/** What random loss leaves to one TCP stream, after Mathis and others (1997). */
export function lossLimitBps(lossPercent: number, roundTripNs: number): number {
  return ((8e9 * SEGMENT_BYTES) / roundTripNs) * Math.sqrt(1.5 / (lossPercent / 100));
}
