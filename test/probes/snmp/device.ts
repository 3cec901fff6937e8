import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import snmp from 'net-snmp';
import { onTestFinished } from 'vitest';
import { respond } from '../../../src/archive/collector/snmp/responder.js';
import { scratch } from '../../analysis/fixture.js';

const { Counter, Counter64, Gauge, Integer, OctetString, TimeTicks } = snmp.ObjectType;

/** RFC 2863, in the order of the OIDs. */
const COLUMNS = [
  ['2.2.1.2', 'name', OctetString],
  ['2.2.1.7', 'admin', Integer],
  ['2.2.1.8', 'oper', Integer],
  ['2.2.1.9', 'lastChange', TimeTicks],
  ['2.2.1.10', 'in32', Counter],
  ['2.2.1.13', 'discards', Counter],
  ['2.2.1.14', 'errors', Counter],
  ['2.2.1.16', 'out32', Counter],
  ['2.2.1.19', 'outDiscards', Counter],
  ['2.2.1.20', 'outErrors', Counter],
  ['31.1.1.1.6', 'in64', Counter64],
  ['31.1.1.1.10', 'out64', Counter64],
  ['31.1.1.1.15', 'mbps', Gauge],
  ['31.1.1.1.19', 'discontinuity', TimeTicks],
];
const USUAL = { admin: 1, oper: 1, lastChange: 0, mbps: 100, discontinuity: 0, out32: 0 };
const QUIET = { discards: 0, errors: 0, outDiscards: 0, outErrors: 0 };

function cellOf(type, value) {
  if (value === undefined) return undefined;
  const wide = () => Buffer.from(value.toString(16).padStart(18, '0'), 'hex');
  return { type, value: type === Counter64 ? wide() : value };
}

/**
 * An agent on loopback. Its `rows` are `[index, before, after]`, where a field of `after` holds
 * from the second reading on, as does `ticks[1]`. A reading asks for the uptime twice.
 */
export async function fakeDevice(rows, ticks = [1e6, 1e6]) {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => socket.close());
  let began;
  let asked = 0;
  const later = () => asked > 2;
  const uptime = () => {
    asked++;
    began ??= performance.now();
    return cellOf(TimeTicks, (ticks[Number(later())] + (performance.now() - began) / 10) >>> 0);
  };
  const view = [
    { oid: '1.3.6.1.2.1.1.3', indexes: [0], read: uptime },
    ...COLUMNS.map(([oid, field, type]) => ({
      oid: `1.3.6.1.2.1.${oid}`,
      indexes: rows.map(([index]) => index),
      read(at) {
        const [, before, after] = rows[at];
        return cellOf(type, { ...USUAL, ...QUIET, ...before, ...(later() && after) }[field]);
      },
    })),
  ];
  respond(socket, { community: 'hush' }, () => Promise.resolve(view));
  const communityFile = join(scratch(), 'community');
  writeFileSync(communityFile, 'hush\n');
  return { target: `127.0.0.1:${socket.address().port}`, communityFile };
}
