import type { ReflectorKey } from '../../engine/reflector.js';
import { quote, usageError } from '../../errors.js';
import { STAMP_HMAC } from '../../protocols/stamp/layout.js';
import { bindService, type Ports } from '../../server/bind.js';
import type { ServerContext, Service } from '../../server/service.js';
import { monotonicNow } from '../../units/time.js';
import { RefusalLog } from './reflector-log.js';
import { openClockedReflector } from './reflector.js';

const STAMP_PORTS = [862, 8862] as const;
/** A fifth of a second at 100,000 packets/s. The kernel takes only what waiting packets need. */
const BUFFER_BYTES = 8 << 20;
const LOG_INTERVAL_MS = 250;
/** A packet names no user, so each key is tried on it. */
const MOST_KEYS = 16;

function keysOf({ settings, passphrases, modes, log }: ServerContext): ReflectorKey[] {
  const named = settings.stampUser ?? [];
  if (!modes.includes('authenticated')) {
    if (named.length === 0) return [];
    throw usageError('--stamp-user needs --passphrases, and authenticated among the --modes.');
  }
  const users = named.length > 0 ? named : [...passphrases.keys()];
  if (users.length > MOST_KEYS) {
    const advice = `STAMP takes the keys of at most ${MOST_KEYS} users. Name them with --stamp-user.`;
    if (named.length > 0) throw usageError(advice);
    log('warn', `${advice} Until then, its authenticated mode is off.`);
    return [];
  }
  return users.map((user) => {
    const hmacKey = passphrases.get(user);
    if (!hmacKey) throw usageError(`--stamp-user: ${quote(user)} is not in the passphrase file.`);
    const seal = { ...STAMP_HMAC, hmacKey, sha256: true, aesKey: Buffer.of(), encryptedBytes: 0 };
    return { request: seal, reply: seal };
  });
}

/** Reflects STAMP (RFC 8762, RFC 8972) and TWAMP Light (RFC 5357, appendix I) on one port. */
export const stampService: Service = async (context) => {
  const { settings, access, modes, log } = context;
  const keys = keysOf(context);
  const hardware = settings.timestamps === 'hardware' && settings.bind !== undefined;
  if (settings.timestamps === 'hardware' && !hardware) {
    log(
      'warn',
      "STAMP: using the kernel's stamps, since hardware stamps need --bind to name a device's address.",
    );
  }
  const ports: Ports = {
    name: 'STAMP',
    ports: settings.stampPort === undefined ? STAMP_PORTS : [settings.stampPort],
    flag: '--stamp-port',
  };
  const { address, reflector } = await bindService(context, ports, (address, port) => {
    const reflector = openClockedReflector({
      address,
      port,
      hardware,
      session: false,
      stateful: !settings.stateless,
      answersOpen: modes.includes('open'),
      keys,
      allowed: access.networks,
      ofSource: {
        packetsPerSecond: settings.maxPeerStampRate,
        bitsPerSecond: settings.maxPeerBandwidth,
      },
      inAll: { packetsPerSecond: settings.maxStampRate, bitsPerSecond: settings.maxBandwidth },
      bufferBytes: BUFFER_BYTES,
    });
    return Promise.resolve({ address, reflector });
  });
  context.members.follow(({ members }) => {
    reflector.setMembers(
      Array.from(members, ([member, limits]) => ({
        address: member,
        packetsPerSecond: limits.maxPeerStampRate,
        bitsPerSecond: limits.maxPeerBandwidth,
      })),
    );
  });
  reflector.start();

  const refusals = new RefusalLog(log);
  const report = (): void => {
    refusals.update(reflector.tally(), monotonicNow());
  };
  // This timer also keeps the process alive, as a listening socket of Node's would.
  const timer = setInterval(report, LOG_INTERVAL_MS);
  return {
    service: ports.name,
    address,
    port: reflector.port,
    transport: 'udp',
    close() {
      clearInterval(timer);
      report();
      reflector.close();
      return Promise.resolve();
    },
  };
};
