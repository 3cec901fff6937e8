import { withLab, writePassphrases } from '../../lab/index.js';

/** Each mode, with its letter for twping and twampd. */
export const MODES = { open: 'O', authenticated: 'A', encrypted: 'E', mixed: 'M' };

/** Runs a test with a passphrase file, on a veth pair or on what `build` makes. */
export const inLab = (test, build = (lab) => lab.pair()) =>
  withLab(async (lab) =>
    test({
      ...(await build(lab)),
      pfs: writePassphrases(lab.directory, { probe: 'correct horse' }),
      wrong: writePassphrases(lab.directory, { probe: 'battery staple' }),
    }),
  );

/** Of 20 packets, three are lost on the way out, and two of the 17 replies on the way back. */
export const lossy = (lab) =>
  lab.faultyPair({ delayMs: 2, forward: { lose: [2, 3, 9] }, backward: { lose: [5, 11] } });

/** Host `a` is behind a router that gives its UDP packets a port from 40000 on. */
export const behindNat =
  (changesPort = true) =>
  async (lab) => {
    const { a, b, routers } = await lab.chain({ routers: 1 });
    await routers[0].nft(`table ip nat {
      chain out {
        type nat hook postrouting priority 100
        ${changesPort ? `ip saddr ${a.address} ip protocol udp masquerade to :40000-40099` : ''}
        ip saddr ${a.address} masquerade
      }
    }`);
    return { a, b };
  };

export function rtt(host, target, { mode = 'open', pfs, args = [] } = {}) {
  const secret = mode === 'open' ? [] : ['--user', 'probe', '--passphrases', pfs];
  const brief = '--json --pacing relaxed --schedule periodic -c 20 -i 10ms --timeout 1s'.split(' ');
  return host.pathgauge(
    ['rtt', target, '--protocol', 'twamp', '--mode', mode, ...secret, ...brief, ...args],
    { timeoutMs: 40_000 },
  );
}

/** Adds `replies`: the fields of each line of `twping -R` for a packet that came back. */
export async function twping(host, target, { mode = 'open', pfs, args = [] } = {}) {
  const secret = mode === 'open' ? [] : ['-u', 'probe', '-k', pfs];
  const brief = '-R -c 20 -i 0.01f -L 1'.split(' ');
  const run = await host.run(['twping', '-A', MODES[mode], ...secret, ...brief, ...args, target]);
  const rows = run.stdout.split('\n').map((line) => line.split(' '));
  return { ...run, replies: rows.filter((row) => row.length === 16 && Number(row[12]) > 0) };
}
