import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { pathStates } from '../../../analysis/states.js';
import { errnoOf, GaugeError, messageOf } from '../../../errors.js';
import type { Logger } from '../../../log/log.js';
import type { Mesh } from '../../../mesh/mesh.js';
import { familyOf } from '../../../net/resolve.js';
import { readCredentials } from '../../../probes/snmp/credentials.js';
import { checkSecurity } from '../../../probes/snmp/security.js';
import { formatTarget } from '../../../units/address.js';
import type { Archive } from '../../archive.js';
import type { CollectorSettings } from '../options.js';
import { withIndexes } from './indexes.js';
import { respond } from './responder.js';
import { viewOf } from './table.js';
import type { View } from './view.js';

const FRESH_MS = 10_000;
/** A walk is thousands of requests, and would time out while a large archive is read again. */
const WALK = { longestPauseMs: 2000, longestMs: 60_000 };

export interface TableAgent {
  port: number;
  close(): Promise<void>;
}

/** Offers `pathStates` as pgPathTable. The archive is read only when somebody asks. */
export async function startTableAgent(
  settings: CollectorSettings,
  archive: Archive,
  mesh: () => Mesh,
  log: Logger,
): Promise<TableAgent> {
  const security = {
    communityFile: settings.snmpCommunityFile,
    user: settings.snmpUser,
    authFile: settings.snmpAuthFile,
    privFile: settings.snmpPrivFile,
    authProtocol: settings.snmpAuthProtocol,
    privProtocol: settings.snmpPrivProtocol,
  };
  checkSecurity(security, '--snmp-');
  const credentials = readCredentials(security);

  let view: Promise<View> | undefined;
  let [readMs, askedMs] = [-Infinity, -Infinity];
  const read = async (): Promise<View> => {
    readMs = Infinity;
    try {
      return viewOf(await withIndexes(archive, await pathStates(archive, { mesh: mesh() })));
    } catch (error) {
      log.warn(`The SNMP table could not be read. ${messageOf(error)}`);
      throw error;
    } finally {
      readMs = performance.now();
    }
  };
  const currentView = (): Promise<View> => {
    const nowMs = performance.now();
    const holdsMs = nowMs - askedMs < WALK.longestPauseMs ? WALK.longestMs : FRESH_MS;
    askedMs = nowMs;
    return view && nowMs - readMs < holdsMs ? view : (view = read());
  };

  const { snmpBind: address = '127.0.0.1', snmpPort } = settings;
  const socket = createSocket(familyOf(address) === 4 ? 'udp4' : 'udp6');
  try {
    await once(socket.bind(snmpPort, address), 'listening');
  } catch (error) {
    socket.close();
    const where = formatTarget(address, snmpPort);
    const cause = errnoOf(error) ?? messageOf(error);
    const message = `Cannot listen for SNMP on ${where} (${cause}). Check --snmp-port and --snmp-bind.`;
    throw new GaugeError('listen', 'local', message);
  }
  socket.on('error', (error) => {
    log.warn(`The SNMP socket failed. ${messageOf(error)}`);
  });
  respond(socket, credentials, currentView);
  const { port } = socket.address();
  log.info(`Offering the paths by SNMP on ${formatTarget(address, port)} (udp)`);
  return {
    port,
    async close() {
      await Promise.allSettled([once(socket.close(), 'close'), view]);
    },
  };
}
