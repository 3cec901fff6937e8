import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { SMTPServer } from 'smtp-server';
import { LabProcess } from '../lab/process.js';

// Receivers of notices. Each has `port`, `received` and `close()`. The file is plain JavaScript, so
// that `listenInLab` can run it under any Node.

export const MIB_FOLDER = fileURLToPath(new URL('../../packaging', import.meta.url));

const unquote = (quoted) =>
  Buffer.from(
    quoted
      .replace(/=\r\n/g, '')
      .replace(/=([0-9A-F]{2})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
    'latin1',
  ).toString();

/** One part of plain text (RFC 2045), with encoded words in its headers (RFC 2047). */
function parseMail(raw) {
  const end = raw.indexOf('\r\n\r\n');
  const lines = raw.slice(0, end).split(/\r\n(?![ \t])/);
  const headers = Object.fromEntries(
    lines.map((line) => {
      const [, name, value] = /^([^:]+):\s*(.*)$/.exec(line.replace(/\r\n/g, ''));
      const decoded = value
        .replace(/\?=\s+=\?/g, '?==?')
        .replace(/=\?UTF-8\?([QB])\?(.*?)\?=/gi, (_, form, word) =>
          form === 'B' ? Buffer.from(word, 'base64') : unquote(word.replaceAll('_', ' ')),
        );
      return [name.toLowerCase(), decoded];
    }),
  );
  const body = raw.slice(end + 4);
  const decode = { 'quoted-printable': unquote, base64: (it) => `${Buffer.from(it, 'base64')}` };
  const decoded = decode[headers['content-transfer-encoding']]?.(body) ?? body;
  return { headers, subject: headers.subject, body: decoded.replaceAll('\r\n', '\n') };
}

/** Other options are smtp-server's. Without `key` and `cert`, it offers no TLS. */
export async function listenForMail({ host = '127.0.0.1', port = 0, onEach, ...options } = {}) {
  const received = [];
  const server = new SMTPServer({
    authOptional: !options.onAuth,
    disabledCommands: options.key ? [] : ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    async onData(stream, { envelope, secure, user }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      const from = envelope.mailFrom.address;
      received.push({ from, to, secure, user, ...parseMail(await text(stream)) });
      onEach?.(received.at(-1));
      done();
    },
    ...options,
  });
  server.on('error', () => {});
  await once(server.listen(port, host), 'listening');
  const close = () => new Promise((resolve) => server.close(resolve));
  return { port: server.server.address().port, received, close };
}

/** `answer(response, post)` stands in for the usual 204. With `tls: { key, cert }` it is HTTPS. */
export async function listenForWebhooks({ host = '127.0.0.1', port = 0, tls, ...hooks } = {}) {
  const { answer = (response) => response.writeHead(204).end(), onEach } = hooks;
  const received = [];
  const server = (tls ? https : http).createServer(tls ?? {}, async (request, response) => {
    const { method, url, headers } = request;
    const post = { method, url, headers, body: JSON.parse(await text(request)) };
    received.push(post);
    onEach?.(post);
    answer(response, post);
  });
  await once(server.listen(port, host), 'listening');
  const bound = server.address().port;
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { port: bound, url: `http${tls ? 's' : ''}://${host}:${bound}`, received, close };
}

async function freeUdpPort() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const { port } = socket.address();
  await new Promise((resolve) => socket.close(resolve));
  return port;
}

/** As in `{ pdu: 'TRAP2', trap: 'pgAlarmRaised', pgAlarmSeverity: 'critical', … }`. */
function parseTrap(line) {
  const [, pdu, ...varbinds] = line.split('\t');
  const values = varbinds.map((each) => /^(?:\S+::)?(\S+)\.0 = (.*)$/s.exec(each).slice(1));
  // The first two are sysUpTime and snmpTrapOID (RFC 3416, 4.2.6).
  const trap = values[1][1].replace(/.*::/, '');
  return { pdu: pdu.split(',')[0], trap, ...Object.fromEntries(values.slice(2)) };
}

/** Net-SNMP's snmptrapd, with no MIB but ours. `spawn` may be that of a host of the lab. */
export async function listenForTraps({ port, community = 'public', spawn } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-traps-'));
  const config = join(folder, 'config');
  writeFileSync(config, `authCommunity log ${community}\n`);
  const bound = port ?? (await freeUdpPort());
  const daemon = (spawn ?? ((argv) => new LabProcess(argv)))([
    ...['env', `SNMP_PERSISTENT_DIR=${folder}`, 'LC_ALL=C.UTF-8', 'snmptrapd', '-f', '-Lo', '-n'],
    ...['-X', '-C', '-c', config, '-M', MIB_FOLDER, '-m', 'PATHGAUGE-MIB', '-OQ'],
    ...['-F', String.raw`trap\t%P\t%v\n`, `udp:127.0.0.1:${bound}`],
  ]);
  await daemon.waitFor(/NET-SNMP version/);
  return {
    port: bound,
    get received() {
      return (daemon.stdout.match(/^trap\t.*(?=\n)/gm) ?? []).map(parseTrap);
    },
    async close() {
      await daemon.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** All three on the loopback of a host of the lab, with the mesh file's `actions` that reach them. */
export async function listenInLab(host) {
  const source = readFileSync(new URL(import.meta.url), 'utf8')
    .replace("'smtp-server'", JSON.stringify(createRequire(import.meta.url).resolve('smtp-server')))
    .replace("'../lab/process.js'", JSON.stringify(new URL('../lab/process.js', import.meta.url)));
  const node = host.spawnNode(`${source}
    const tell = (kind) => (it) => console.log(JSON.stringify({ [kind]: it }));
    await listenForMail({ port: 2525, onEach: tell('mail') });
    await listenForWebhooks({ port: 8080, onEach: tell('post') });
    console.log('listening');`);
  const traps = await listenForTraps({ port: 1162, spawn: (argv) => host.spawn(argv) });
  await node.waitFor(/^listening/m);
  const mail = { server: '127.0.0.1:2525', from: 'pathgauge@lab.test', to: 'noc@lab.test' };
  return {
    actions: {
      mail: { type: 'mail', ...mail },
      hook: { type: 'webhook', url: 'http://127.0.0.1:8080/' },
      trap: { type: 'trap', server: '127.0.0.1:1162', inform: true },
    },
    mails: () => node.records.flatMap((each) => each.mail ?? []),
    posts: () => node.records.flatMap((each) => each.post ?? []),
    traps: () => traps.received,
    close: () => Promise.all([node.kill(), traps.close()]),
  };
}
