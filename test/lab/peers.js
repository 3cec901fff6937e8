import { copyFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Writes a perfSONAR passphrase file from `{ identity: passphrase }`, and gives its path. */
export function writePassphrases(directory, passphrases) {
  const file = join(mkdtempSync(join(directory, 'pfs-')), 'passphrases.pfs');
  const lines = Object.entries(passphrases).map(
    ([identity, passphrase]) => `${identity}\t${Buffer.from(passphrase).toString('hex')}\n`,
  );
  writeFileSync(file, lines.join(''), { mode: 0o600 });
  return file;
}

export function startOwampd(host, options) {
  return startDaemon(host, 'owamp', { port: 861, ...options });
}

export function startTwampd(host, options) {
  return startDaemon(host, 'twamp', { port: 862, ...options });
}

async function startDaemon(host, protocol, { port, modes, pfs, limits, config, args = [], env }) {
  const directory = mkdtempSync(join(host.directory, `${protocol}d-`));
  const file = (suffix) => join(directory, `${protocol}-server.${suffix}`);
  writeFileSync(file('conf'), `${config ?? ''}\n`);
  // A limit of zero is none.
  const allowed = limits ?? 'bandwidth=0, disk=0';
  writeFileSync(
    file('limits'),
    `limit all with allow_open_mode=on, ${allowed}\nassign default all\n`,
  );
  if (pfs) copyFileSync(pfs, file('pfs'));
  const daemon = host.spawn(
    [
      // -Z stays in the foreground, and -f allows root.
      ...[`${protocol}d`, '-Z', '-f', '-c', directory, '-d', directory, '-R', directory],
      ...['-S', `[::]:${port}`, ...(modes ? ['-a', modes] : []), ...args],
    ],
    { env },
  );
  await host.waitForPort(daemon, port);
  return daemon;
}

/** Starts irtt's server, without its floor on the interval. */
export async function startIrtt(host) {
  const server = host.spawn(['irtt', 'server', '-i', '0', '-b', `${host.address}:2112`]);
  await host.waitForPort(server, 2112, 'udp');
  return server;
}

/** The lines of `owping -R`. Stamps are in 32.32 fixed point; a lost packet has a null delay. */
export function parseOwpingRaw(text) {
  return [...text.matchAll(/^(\d+) (\d{20}) \d \S+ (\d{20}) \d \S+ (\d+)$/gm)].map((fields) => {
    const [sent, received] = [BigInt(fields[2]), BigInt(fields[3])];
    const delayNs = received === 0n ? null : Math.round((Number(received - sent) * 1e9) / 2 ** 32);
    return { sequence: Number(fields[1]), sent, received, delayNs, ttl: Number(fields[4]) };
  });
}
