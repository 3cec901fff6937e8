import { createCipheriv, createDecipheriv, pbkdf2Sync, timingSafeEqual } from 'node:crypto';
import type { SealOptions } from '../../engine/stream.js';
import { BLOCK } from './channel.js';
import type { Mode } from './modes.js';

export type { Mode } from './modes.js';

/** What a client draws for one control connection: 16 bytes for AES and 32 for the HMAC. */
export interface SessionKeys {
  aes: Buffer;
  hmac: Buffer;
}

const ZERO_IV = Buffer.alloc(BLOCK);

const encrypt = (key: Buffer, blocks: Buffer): Buffer =>
  createCipheriv('aes-128-cbc', key, ZERO_IV).setAutoPadding(false).update(blocks);

/** The random parts of a Server Greeting, and the rounds that turn a passphrase into a key. */
export interface Challenge {
  challenge: Buffer;
  salt: Buffer;
  count: number;
}

const keyOf = (passphrase: Buffer, { salt, count }: Challenge): Buffer =>
  pbkdf2Sync(passphrase, salt, count, BLOCK, 'sha1');

// RFC 4656 §3.1. The token: 0 challenge, 16 AES key, 32 HMAC key.
export function makeToken(passphrase: Buffer, asked: Challenge, keys: SessionKeys): Buffer {
  return encrypt(keyOf(passphrase, asked), Buffer.concat([asked.challenge, keys.aes, keys.hmac]));
}

/** Gives nothing for a token that was made with another passphrase or for another greeting. */
export function openToken(
  passphrase: Buffer,
  asked: Challenge,
  token: Buffer,
): SessionKeys | undefined {
  const plain = createDecipheriv('aes-128-cbc', keyOf(passphrase, asked), ZERO_IV)
    .setAutoPadding(false)
    .update(token);
  if (!timingSafeEqual(plain.subarray(0, BLOCK), asked.challenge)) return undefined;
  return { aes: plain.subarray(16, 32), hmac: plain.subarray(32, 64) };
}

/**
 * The seal of a session's test packets, whose head ends with the HMAC (RFC 4656 §4.1.2, RFC 5357
 * §4.2.1). Authenticated mode covers the first block, and encrypted mode all before the HMAC.
 */
export function testSeal(
  mode: Mode,
  keys: SessionKeys | undefined,
  sid: Buffer,
  { headBytes }: { headBytes: number },
): SealOptions | undefined {
  if (mode === 'open' || mode === 'mixed') return undefined;
  if (!keys) throw new Error(`A session in ${mode} mode has no keys.`);
  const hmacAt = headBytes - BLOCK;
  const covered = mode === 'encrypted' ? hmacAt : BLOCK;
  return {
    aesKey: encrypt(sid, keys.aes),
    hmacKey: encrypt(sid, keys.hmac),
    sha256: false,
    encryptedBytes: covered,
    signedBytes: covered,
    hmacAt,
  };
}
