import type { Socket } from 'node:net';
import { connect, createServer, type TLSSocket } from 'node:tls';
import { errnoOf, GaugeError } from '../errors.js';

const IDENTITY = 'pathgauge';
/** OpenSSL pairs a TLS 1.3 key with a fresh Diffie-Hellman exchange, and ties it to SHA-256. */
const SUITE = {
  minVersion: 'TLSv1.3',
  ciphers: 'TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256',
} as const;

function explain(error: Error): GaugeError {
  const code = errnoOf(error) ?? error.message;
  if (/BINDER|ILLEGAL_PARAMETER|DECRYPT_ERROR/.test(code)) {
    const message = 'The two ends have different keys. Give both the same file with --key.';
    return new GaugeError('key', 'peer', message);
  }
  return new GaugeError('tls', 'peer', `The peer did not prove that it holds the key (${code}).`);
}

export function secureAsClient(socket: Socket, key: Buffer): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const secured = connect({
      ...SUITE,
      socket,
      ca: [],
      rejectUnauthorized: true,
      pskCallback: () => ({ psk: key, identity: IDENTITY }),
      checkServerIdentity: () => undefined,
    });
    secured.on('error', (error: Error) => {
      reject(explain(error));
    });
    secured.once('secureConnect', () => {
      // TLS 1.3 treats a pre-shared key as a resumption. Anything else came from a certificate.
      if (secured.isSessionReused()) resolve(secured);
      else secured.destroy(new Error('it offered a certificate'));
    });
  });
}

/** The server has no certificate, and each connection has ticket keys of its own. */
export function secureAsServer(socket: Socket, key: Buffer): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    createServer({ ...SUITE, pskCallback: () => key }, resolve)
      .on('tlsClientError', (error) => {
        reject(explain(error));
      })
      .emit('connection', socket);
  });
}
