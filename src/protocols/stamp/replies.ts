/** Replies as columns, in order of arrival. Times are nanoseconds after the session's origin. */
export interface Replies {
  senderSequence: Uint32Array;
  reflectorSequence: Uint32Array;
  /** On the reflector's clock; NaN for a blank stamp. */
  reflectorReceivedNs: Float64Array;
  /** From there to the reflector's send stamp, which is that of a follow-up if one came. */
  heldNs: Float64Array;
  /** Where that send stamp was taken, as an index into the engine's `STAMP_SOURCES`. */
  heldSource: Uint8Array;
  receivedNs: Float64Array;
  /** Error estimates as on the wire. The reflector has one for both its stamps. */
  senderError: Uint16Array;
  reflectorError: Uint16Array;
  /** On arrival at the reflector, and back here. 0 where unknown. */
  forwardTtl: Uint8Array;
  backwardTtl: Uint8Array;
}
