import { address, duration, port } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';
import { securityOptions } from '../../probes/snmp/security.js';
import { days, seconds } from '../../units/time.js';
import { webOptions } from '../../web/options.js';
import { dataOptions } from '../data-folder.js';

/** An idle agent calls every 10 s. */
const silence = duration({ min: seconds(15), max: days(100) });

export const collectorOptions = {
  ...dataOptions,
  bind: { kind: address(), help: 'take deliveries on this address only (default: all)' },
  port: { kind: port(), help: "TCP port for deliveries (default: the mesh file's, or 8611)" },
  quietAfter: { kind: silence, default: '2m', help: 'report an agent that is silent this long' },
  cronQuietAfter: { kind: silence, default: '2h', help: 'the same for a host that uses `run`' },
  ...webOptions,
  webPort: {
    kind: port(),
    help: 'TCP port for HTTP (default: 8620, or 8621 beside an agent)',
  },
  snmpPort: {
    kind: port(),
    help: "offer the paths' figures by SNMP on this UDP port (default: off)",
  },
  snmpBind: { kind: address(), help: 'the address for SNMP (default: 127.0.0.1)' },
  snmpCommunityFile: securityOptions.communityFile,
  snmpUser: securityOptions.user,
  snmpAuthFile: securityOptions.authFile,
  snmpPrivFile: securityOptions.privFile,
  snmpAuthProtocol: securityOptions.authProtocol,
  snmpPrivProtocol: securityOptions.privProtocol,
} satisfies OptionTable;

export type CollectorSettings = OptionValues<typeof collectorOptions>;
