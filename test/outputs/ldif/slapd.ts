import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';
import { LabProcess, succeed } from '../../lab/process.js';

export const shipped = (name) =>
  fileURLToPath(new URL(`../../../packaging/ldap/${name}`, import.meta.url));

const ADMIN = 'cn=admin,o=grid';

/** The arguments that name a configuration, in either of slapd's two forms. */
async function configure(folder, form) {
  const data = join(folder, 'data');
  mkdirSync(data);
  if (form === 'slapd.conf') {
    const lines = [
      'include /etc/ldap/schema/core.schema',
      `include ${shipped('pathgauge.schema')}`,
      ...['modulepath /usr/lib/ldap', 'moduleload back_mdb', 'database mdb', 'suffix o=grid'],
      ...[`directory ${data}`, 'maxsize 1000000000', `rootdn ${ADMIN}`, 'rootpw test'],
    ];
    writeFileSync(join(folder, form), `${lines.join('\n')}\n`);
    return ['-f', join(folder, form)];
  }
  const entries = [
    'dn: cn=config\nobjectClass: olcGlobal\ncn: config',
    'dn: cn=module,cn=config\nobjectClass: olcModuleList\ncn: module\n' +
      'olcModulePath: /usr/lib/ldap\nolcModuleLoad: back_mdb',
    'dn: cn=schema,cn=config\nobjectClass: olcSchemaConfig\ncn: schema',
    readFileSync('/etc/ldap/schema/core.ldif', 'utf8'),
    readFileSync(shipped('pathgauge.ldif'), 'utf8'),
    'dn: olcDatabase=mdb,cn=config\nobjectClass: olcMdbConfig\nolcDatabase: mdb\n' +
      `olcSuffix: o=grid\nolcDbDirectory: ${data}\nolcRootDN: ${ADMIN}\nolcRootPW: test`,
  ];
  mkdirSync(join(folder, form));
  await succeed(['slapadd', '-n0', '-F', join(folder, form)], `${entries.join('\n\n')}\n`);
  return ['-F', join(folder, form)];
}

/** Entries as ldapsearch prints them without folding: each attribute with its list of values. */
function entriesOf(text) {
  return text
    .split('\n\n')
    .filter(Boolean)
    .map((block) => {
      const entry = {};
      for (const [, name, coded, value] of block.matchAll(/^([\w-]+):(:?) (.*)$/gm)) {
        (entry[name] ??= []).push(coded ? Buffer.from(value, 'base64').toString() : value);
      }
      return entry;
    });
}

/** Debian's slapd in a temporary folder and on a Unix socket only, with `ldif` put in by slapadd. */
export async function startSlapd(form, ldif) {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-ldap-'));
  const url = `ldapi://${encodeURIComponent(join(folder, 'socket'))}`;
  const client = ['-x', '-H', url, '-D', ADMIN, '-w', 'test'];
  let server;
  const slapd = {
    folder,
    client,
    async search(filter, base = 'mds-vo-name=datagrid, o=grid', ...words) {
      const output = ['-LLL', '-o', 'ldif-wrap=no', '-b', base];
      return entriesOf(await succeed(['ldapsearch', ...client, ...output, filter, ...words]));
    },
    async close() {
      await server?.kill();
      rmSync(folder, { recursive: true });
    },
  };
  try {
    const config = await configure(folder, form);
    await succeed(['slapadd', ...config], ldif);
    server = new LabProcess(['setpriv', '--pdeathsig=KILL', 'slapd', '-d0', '-h', url, ...config]);
    await vi.waitFor(() => succeed(['ldapwhoami', ...client]), 30_000);
  } catch (error) {
    await slapd.close();
    throw error;
  }
  return slapd;
}
