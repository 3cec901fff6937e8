import snmp, { type User } from 'net-snmp';
import { readSecret } from '../../alarms/actions/secrets.js';
import { quote, usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import type { securityOptions } from './security.js';

type Values = OptionValues<typeof securityOptions>;

export interface Credentials {
  community: string | undefined;
  user: User | undefined;
}

/** RFC 3414, sections 11.2 and 2.4. */
const SHORTEST_PASSPHRASE = 8;
const LONGEST_USER_BYTES = 32;

function readPassphrase(file: string): string {
  const passphrase = readSecret(file);
  if (passphrase.length >= SHORTEST_PASSPHRASE) return passphrase;
  throw usageError(`The passphrase in ${quote(file)} has under ${SHORTEST_PASSPHRASE} characters.`);
}

/** Reads the files. The options must have passed `checkSecurity`. */
export function readCredentials(values: Values): Credentials {
  const { communityFile, user: name, authFile, privFile } = values;
  const community = communityFile === undefined ? undefined : readSecret(communityFile);
  if (name === undefined || authFile === undefined) return { community, user: undefined };
  if (Buffer.byteLength(name) > LONGEST_USER_BYTES) {
    throw usageError(`The SNMP user ${quote(name)} is longer than ${LONGEST_USER_BYTES} bytes.`);
  }
  const user = {
    name,
    level: snmp.SecurityLevel.authPriv,
    authProtocol: snmp.AuthProtocols[values.authProtocol],
    authKey: readPassphrase(authFile),
    privProtocol: snmp.PrivProtocols[values.privProtocol],
    privKey: readPassphrase(privFile ?? authFile),
  };
  return { community, user };
}
