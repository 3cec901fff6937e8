import { createCipheriv, createDecipheriv, createHmac, timingSafeEqual } from 'node:crypto';
import { GaugeError } from '../../errors.js';
import { BLOCK, type Channel } from './channel.js';
import type { SessionKeys } from './security.js';

/** HMAC-SHA1, cut to a block, of the plaintext since the last one. */
function runningHmac(key: Buffer): { add(blocks: Buffer): void; take(): Buffer } {
  let hmac = createHmac('sha1', key);
  return {
    add(blocks) {
      hmac.update(blocks);
    },
    take() {
      const digest = hmac.digest().subarray(0, BLOCK);
      hmac = createHmac('sha1', key);
      return digest;
    },
  };
}

/**
 * RFC 4656 §3.2: each direction is one AES-CBC stream, HMACs included. What `read` returns is not
 * to be acted on before `endRead` has passed, and nothing more is read once that has failed.
 */
export function secureChannel(keys: SessionKeys, ivs: { read: Buffer; write: Buffer }): Channel {
  const cipher = createCipheriv('aes-128-cbc', keys.aes, ivs.write).setAutoPadding(false);
  const decipher = createDecipheriv('aes-128-cbc', keys.aes, ivs.read).setAutoPadding(false);
  const [incoming, outgoing] = [runningHmac(keys.hmac), runningHmac(keys.hmac)];
  let failure: GaugeError | undefined;
  return {
    *read(bytes) {
      if (failure) throw failure;
      const blocks = decipher.update(yield { read: bytes });
      incoming.add(blocks);
      return blocks;
    },
    *endRead() {
      if (timingSafeEqual(decipher.update(yield { read: BLOCK }), incoming.take())) return;
      const message = 'A control message failed its HMAC check, so it was changed on the way.';
      throw (failure = new GaugeError('integrity', 'network', message));
    },
    *write(blocks) {
      outgoing.add(blocks);
      yield { write: cipher.update(blocks) };
    },
    *endWrite() {
      yield { write: cipher.update(outgoing.take()) };
    },
  };
}
