/**
 * Byte offsets in test packets, which TWAMP (RFC 5357, 4.1.2 and 4.2.1) and STAMP (RFC 8762, 4.2
 * and 4.3; RFC 8972, 3) share. Sequence numbers have 4 bytes, stamps 8, error estimates and the
 * session id 2, the TTL 1. Bytes between the fields are zero.
 */
export interface RequestLayout {
  sequenceAt: number;
  stampAt: number;
  errorAt: number;
  /** STAMP only. In TWAMP these bytes are padding or zero. */
  ssidAt: number;
  /** Where TWAMP's padding begins. When secured, the last 16 bytes before it are the HMAC. */
  headBytes: number;
}

/** Its own sequence number, send stamp and error estimate are the reflector's. */
export interface ReplyLayout extends RequestLayout {
  receivedAt: number;
  senderSequenceAt: number;
  senderStampAt: number;
  senderErrorAt: number;
  senderTtlAt: number;
}

export interface Layout {
  request: RequestLayout;
  reply: ReplyLayout;
  /** The size of STAMP's packets in both directions, after which TLVs begin. */
  stampBytes: number;
}

const OPEN_HEAD = { sequenceAt: 0, stampAt: 4, errorAt: 12, ssidAt: 14 };
const SECURED_HEAD = { sequenceAt: 0, stampAt: 16, errorAt: 24, ssidAt: 26 };

export const OPEN_LAYOUT: Layout = {
  request: { ...OPEN_HEAD, headBytes: 14 },
  reply: {
    ...OPEN_HEAD,
    receivedAt: 16,
    senderSequenceAt: 24,
    senderStampAt: 28,
    senderErrorAt: 36,
    senderTtlAt: 40,
    headBytes: 41,
  },
  stampBytes: 44,
};

export const SECURED_LAYOUT: Layout = {
  request: { ...SECURED_HEAD, headBytes: 48 },
  reply: {
    ...SECURED_HEAD,
    receivedAt: 32,
    senderSequenceAt: 48,
    senderStampAt: 64,
    senderErrorAt: 72,
    senderTtlAt: 80,
    headBytes: 112,
  },
  stampBytes: 112,
};

export const layoutOf = (secured: boolean): Layout => (secured ? SECURED_LAYOUT : OPEN_LAYOUT);

/** In an error estimate: the stamps of its writer are in PTP's format (RFC 8186). */
export const Z_BIT = 0x4000;

/** STAMP's authenticated mode: HMAC-SHA-256 over the first 96 bytes, cut to 16 (RFC 8762, 4.4). */
export const STAMP_HMAC = { signedBytes: 96, hmacAt: 96 } as const;
