import { OUTPUT_HELP } from './output.js';
import { modeLetters } from './ping-values.js';

const ONE_WAY = `  -t | -T file   test to the host [and save the session]
  -f | -F file   test from the host [and save the session]`;

const TWO_WAY = `  -F file        save the session
  -Z             leave the addresses out of the request, for a path with NAT`;

export function pingUsage(program: string, twoWay: boolean): string {
  return `usage: ${program} [arguments] testaddr [servaddr]

  -h             print this help

Test:
${twoWay ? TWO_WAY : ONE_WAY}
  -c count       packets (100)
  -D DSCP        mark the packets: 0 to 63, or a name such as EF
  -E enddelay    has no effect: a server's wrong clock is allowed for
  -i slots       waits in seconds, exponential or fixed, such as 0.1e,0f (0.1)
  -L timeout     seconds after which a packet is lost (2)
  -P ports       local UDP ports, or 0 for any (8760-9960)
  -s padding     bytes added to each packet (${twoWay ? 'as many as make it as long as its reply' : '0'})
  -z delay       seconds to wait before the test

Connection:
  -A modes       any of ${modeLetters(twoWay)}: authenticated, encrypted, ${twoWay ? 'mixed, ' : ''}open (O, or all with -u)
  -u user        the identity for the modes other than open
  -k file        a .pfs file with its passphrase; without one, it is asked for
  -S source      the local address, name or interface to send from
  -B interface   the interface to send through
  -4 | -6        use one IP version only

${OUTPUT_HELP.trimEnd()}`;
}
