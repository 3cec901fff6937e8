import { quote, usageError } from '../../errors.js';
import { decodeText, readSecretFile } from '../../net/passphrases.js';

const LONGEST_SECRET = 8192;

/** The one line of a file, read for each try so that it can be replaced. No message quotes it. */
export function readSecret(file: string): string {
  const secret = decodeText(readSecretFile(file, 'secret')).trim();
  if (secret !== '' && secret.length <= LONGEST_SECRET && !/[\p{Cc}\ufffd]/u.test(secret)) {
    return secret;
  }
  throw usageError(`${quote(file)} must hold one line of 1 to ${LONGEST_SECRET} characters.`);
}

export const textOrSecret = (source: string | { file: string }): string =>
  typeof source === 'string' ? source : readSecret(source.file);

/** TLS options. Node would take a file without a certificate for a wish to trust nobody. */
export function trustOf(caFile: string | undefined): { ca?: string } {
  if (caFile === undefined) return {};
  const ca = decodeText(readSecretFile(caFile, 'certificate'));
  if (ca.includes('-----BEGIN CERTIFICATE-----')) return { ca };
  throw usageError(`${quote(caFile)} holds no certificate in PEM.`);
}
