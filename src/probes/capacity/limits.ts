import { seconds } from '../../units/time.js';

/** What one direction of a test may use. The server holds a client to the same. */
export const LIMITS = {
  trainPackets: 2048,
  packets: 16_384,
  trainLength: seconds(2),
  duration: seconds(30),
  leastPayload: 200,
  mostPayload: 8972,
} as const;
