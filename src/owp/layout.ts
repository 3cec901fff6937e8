// An .owp file of version 3, big-endian:
//  0 "OwA\0"   4 version (plus 128 if two-way)   8 state   12 next sequence number
// 16 skip ranges   20 records   24 offset of the ranges (8 bytes)   32 offset of the records (8)
// 40 Request-Session as on the wire (RFC 4656 §3.5), with zeros for both HMACs
// The ranges and the records follow, in either order. A count stays 0 until the session ends.
//
// Version 2 has no ranges or counts: 8 offset of the records (8 bytes), 16 state, 20 the request.

export const MAGIC = Buffer.from('OwA\0', 'latin1');
export const VERSION = 3;
export const TWO_WAY = 128;
export const REQUEST_AT = 40;
/** The request's fixed part with its HMAC. */
export const SLOTS_AT = 112;
export const START_AT = 68;
export const TIMEOUT_AT = 76;

export const State = { finished: 1, unfinished: 2 } as const;

/** Offsets in a packet record. */
export const Field = { sendError: 4, receiveError: 6, sent: 8, received: 16, ttl: 24 } as const;
