import { layoutOf } from './layout.js';
import { asksQuestions, type RequestShape } from './request.js';
import { stampsApartNs, type StampReader } from './time.js';
import { findAnswers, QUESTIONS_BYTES } from './tlvs.js';

/** Times are on the reflector's clock, and NaN where its stamp is blank or impossible. */
export interface Reply {
  senderSequence: number;
  reflectorSequence: number;
  reflectorReceivedNs: number;
  heldNs: number;
  senderError: number;
  reflectorError: number;
  /** 0 where the reply is too short for it. */
  forwardTtl: number;
  /** The request's DSCP and ECN bits on arrival. */
  forwardTos?: number;
  methods?: { receive: number; send: number };
  /** When an earlier reply really left. */
  followUp?: { sequence: number; sentNs: number; method: number };
}

/** How much of a reply is read, and how much it must have. Some reflectors leave out the TTL. */
export function replyBytes(shape: RequestShape): { headBytes: number; leastBytes: number } {
  const { reply, stampBytes } = layoutOf(shape.secured);
  return {
    headBytes: asksQuestions(shape) ? stampBytes + QUESTIONS_BYTES : reply.headBytes,
    leastBytes: shape.secured ? reply.headBytes : reply.senderErrorAt + 2,
  };
}

/** Reads the `length` bytes at `at`. Undefined if they are no reply to this session. */
export function decodeReply(
  view: DataView,
  at: number,
  length: number,
  shape: RequestShape,
  stamps: StampReader,
): Reply | undefined {
  const { reply: layout, stampBytes } = layoutOf(shape.secured);
  if (length < replyBytes(shape).leastBytes) return undefined;
  // A reflector that knows no session ids sends zero (RFC 8972 §3).
  const ssid = view.getUint16(at + layout.ssidAt);
  if (shape.stamp && ssid !== 0 && ssid !== shape.stamp.ssid) return undefined;

  const error = view.getUint16(at + layout.errorAt);
  const [receivedAt, sentAt] = [at + layout.receivedAt, at + layout.stampAt];
  const reflectorReceivedNs = stamps.read(view, receivedAt, error);
  // What an echo service returns has neither stamp.
  const echoed = !Number.isNaN(stamps.read(view, at + layout.senderStampAt, 0));
  if (!echoed && Number.isNaN(reflectorReceivedNs)) return undefined;

  const stamped = !Number.isNaN(reflectorReceivedNs + stamps.read(view, sentAt, error));
  const reply: Reply = {
    senderSequence: view.getUint32(at + layout.senderSequenceAt),
    reflectorSequence: view.getUint32(at + layout.sequenceAt),
    reflectorReceivedNs,
    heldNs: stamped ? stampsApartNs(view, receivedAt, sentAt, error) : NaN,
    senderError: view.getUint16(at + layout.senderErrorAt),
    reflectorError: error,
    forwardTtl: length > layout.senderTtlAt ? view.getUint8(at + layout.senderTtlAt) : 0,
  };
  if (!asksQuestions(shape)) return reply;

  const { followUp, classOfService, timestampInfo } = findAnswers(
    view,
    at + stampBytes,
    at + length,
  );
  if (classOfService !== undefined) reply.forwardTos = (view.getUint16(classOfService) >> 2) & 0xff;
  if (timestampInfo !== undefined) {
    reply.methods = {
      receive: view.getUint8(timestampInfo + 1),
      send: view.getUint8(timestampInfo + 3),
    };
  }
  const sentNs = followUp === undefined ? NaN : stamps.read(view, followUp + 4, error);
  if (followUp !== undefined && !Number.isNaN(sentNs)) {
    const method = view.getUint8(followUp + 12);
    reply.followUp = { sequence: view.getUint32(followUp), sentNs, method };
  }
  return reply;
}
