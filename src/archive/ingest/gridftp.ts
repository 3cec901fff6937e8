import { createHash } from 'node:crypto';
import { quote } from '../../errors.js';
import { createRecord, type Endpoint, type ResultRecord } from '../../record/record.js';
import { isAddress, parseTarget } from '../../units/address.js';
import { between } from '../../units/time.js';
import type { InputFormat, PassedOver } from './formats.js';
import { badLine, parseTime, readPairs } from './netlogger.js';

type Pairs = ReadonlyMap<string, string>;

const SENT = ['RETR', 'ERET'];
const RECEIVED = ['STOR', 'ESTO', 'APPE', 'STOU'];
const LISTINGS = ['LIST', 'NLST', 'MLSD', 'MLSR', 'MLSC'];
const MOST_PEERS = 64;

function required(pairs: Pairs, key: string): string {
  const value = pairs.get(key);
  if (!value) throw badLine(`${key} is missing.`);
  return value;
}

function whole(key: string, text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw badLine(`${key} is ${quote(text)}, not a whole number of at most 15 digits.`);
}

/** A server writes 0 for a setting that it left to the system. */
function setting(pairs: Pairs, key: string): number | null {
  return whole(key, pairs.get(key) ?? '0') || null;
}

/** A count for each stream, or -1 where the system has none. */
function retransmitsOf(list = ''): number | null {
  if (!/^\d{1,10}(,\d{1,10})*$/.test(list)) return null;
  return list.split(',').reduce((sum, count) => sum + Number(count), 0);
}

function hostOf(key: string, text: string): Endpoint {
  try {
    const { host } = parseTarget(text);
    return isAddress(host)
      ? { name: host, address: host }
      : { name: host.toLowerCase(), address: null };
  } catch {
    throw badLine(`${key} has ${quote(text)}, which is neither an address nor a host name.`);
  }
}

/** `[a]`, `[a,b]` when striped, or wu-ftpd's `1[a]`. An address of zeros stands for none. */
function peersOf(text: string): Endpoint[] {
  const listed = (/^\d*\[(.*)\]$/.exec(text)?.[1] ?? text).split(',');
  const peers = new Map(listed.map((each) => hostOf('DEST', each)).map((end) => [end.name, end]));
  for (const none of ['0.0.0.0', '::']) peers.delete(none);
  if (peers.size > MOST_PEERS) throw badLine(`DEST has more than ${MOST_PEERS} addresses.`);
  return [...peers.values()];
}

function outcomeOf(code: string, bps: number | null, sent: boolean): Partial<ResultRecord> {
  if (!/^[2-5]\d\d$/.test(code)) {
    throw badLine(`CODE is ${quote(code)}, not a final FTP reply such as 226.`);
  }
  if (code.startsWith('2')) {
    return { throughput: { sendBps: sent ? bps : null, receiveBps: bps, wireBps: null } };
  }
  const message = `The transfer ended with FTP reply ${code}.`;
  return { status: 'failed', error: { code: 'transfer-failed', owner: 'peer', message } };
}

function parse(line: string): ResultRecord | PassedOver {
  const { pairs, identity } = readPairs(line);
  const event = pairs.get('NL.EVNT');
  // The line is not quoted, since it may name a user or a file.
  if (!event) throw badLine('Expected KEY=value pairs with NL.EVNT=FTP_INFO.');
  if (event !== 'FTP_INFO') return 'other event';
  const type = required(pairs, 'TYPE');
  if (LISTINGS.includes(type)) return 'directory listing';
  const sent = SENT.includes(type);
  if (!sent && !RECEIVED.includes(type)) {
    throw badLine(`TYPE is ${quote(type)}, not one of ${[...SENT, ...RECEIVED].join(', ')}.`);
  }
  const start = parseTime('START', required(pairs, 'START'));
  const end = parseTime('DATE', required(pairs, 'DATE'));
  if (end < start) throw badLine('DATE, the end of the transfer, is before START.');
  const bytes = whole('NBYTES', required(pairs, 'NBYTES'));
  const bps = bytes > 0 && end > start ? (8e9 * bytes) / between(start, end) : null;
  const outcome = outcomeOf(required(pairs, 'CODE'), bps, sent);
  const server = hostOf('HOST', required(pairs, 'HOST'));
  const [peer, ...others] = peersOf(required(pairs, 'DEST'));
  if (!peer) return 'unknown peer';

  const [source, destination] = sent ? [server, peer] : [peer, server];
  const message = `The rate is that of ${others.length + 1} hosts at the far end together.`;
  return createRecord(
    { test: 'gridftp', source, destination, start, end, parameters: { type } },
    {
      // The same line gives the same id, so the archive knows it when it is read again.
      id: createHash('sha256').update(identity).digest('hex').slice(0, 32),
      ...outcome,
      ...(others.length > 0 && { warnings: [{ code: 'striped', message }] }),
      transfer: {
        bytes,
        streams: setting(pairs, 'STREAMS'),
        stripes: setting(pairs, 'STRIPES'),
        bufferBytes: setting(pairs, 'BUFFER'),
        // The receiver's sockets have nothing to send again, so their zeros mean nothing.
        retransmits: sent ? retransmitsOf(pairs.get('retrans')) : null,
        loggedBy: sent ? 'source' : 'destination',
        ...(others.length > 0 && { otherPeers: others.map(({ name }) => name) }),
      },
    },
  );
}

/** The transfer log of a GridFTP server. A file's name is in whatever encoding its owner chose. */
export const gridftpFormat: InputFormat = {
  parse,
  maxLineBytes: 64 * 1024,
  anyEncoding: true,
  isLog: true,
};
