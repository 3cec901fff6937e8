import { usageError } from '../../errors.js';
import { choice, text } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';

/** For both a poller and an agent. Secrets are only ever named by their files. */
export const securityOptions = {
  communityFile: { kind: text('FILE'), help: 'SNMP v2c: the file with the community' },
  user: { kind: text('NAME'), help: 'SNMP v3: the user, always with authentication and privacy' },
  authFile: { kind: text('FILE'), help: 'SNMP v3: the file with the authentication passphrase' },
  privFile: {
    kind: text('FILE'),
    help: 'SNMP v3: the file with the privacy passphrase (default: the same)',
  },
  authProtocol: {
    kind: choice(['sha', 'sha224', 'sha256', 'sha384', 'sha512', 'md5']),
    default: 'sha',
    help: 'SNMP v3: how messages are authenticated',
  },
  privProtocol: {
    kind: choice(['aes', 'aes256b', 'aes256r']),
    default: 'aes',
    help: "SNMP v3: AES-128, or AES-256 with Net-SNMP's (b) or Cisco's (r) keys",
  },
} satisfies OptionTable;

/** Opens no file. `dashes` is what the flags start with. */
export function checkSecurity(values: OptionValues<typeof securityOptions>, dashes = '--'): void {
  const { communityFile, user, authFile, privFile } = values;
  if (user === undefined && (authFile ?? privFile) !== undefined) {
    throw usageError(`${dashes}${authFile ? 'auth' : 'priv'}-file needs ${dashes}user.`);
  }
  if (user !== undefined && authFile === undefined) {
    throw usageError(`${dashes}user needs ${dashes}auth-file.`);
  }
  if ((communityFile ?? user) === undefined) {
    throw usageError(
      `Give ${dashes}community-file for SNMP v2c, or ${dashes}user and ${dashes}auth-file for v3.`,
    );
  }
}
