import type { RemoteInfo, Socket } from 'node:dgram';
import snmp, { type User, type Varbind } from 'net-snmp';
import type { Credentials } from '../../../probes/snmp/credentials.js';
import { bulk, get, next, type View } from './view.js';

interface Answer {
  varbinds: Varbind[];
  errorStatus?: number;
  errorIndex?: number;
}

interface Request {
  version: number;
  user?: User;
  pdu: {
    varbinds: Varbind[];
    nonRepeaters: number;
    maxRepetitions: number;
    getResponsePduForRequest(): Answer;
  };
}

type Handler = (socket: Socket, request: Request, sender: RemoteInfo) => void;

/** The parts of the library's agent that are used. It comes without types. */
interface Agent extends Record<`${'get' | 'getNext' | 'getBulk' | 'set'}Request`, Handler> {
  getAuthorizer(): { addCommunity(community: string): void; addUser(user: User): void };
  onMsg(socket: Socket, datagram: Buffer, sender: RemoteInfo): void;
  sendResponse(socket: Socket, sender: RemoteInfo, request: Request, answer: Answer): void;
}

const { TooBig, GeneralError, NotWritable } = snmp.ErrorStatus;
const MOST_VARBINDS = 64;
/** Requests that wait for the archive. Further ones are dropped, and their senders try again. */
const MOST_WAITING = 64;
/** Keys that the library derives, and would keep for every engine ID that a datagram names. */
const MOST_CACHED_KEYS = 1000;

function trimKeyCache(): void {
  const { Authentication } = snmp as unknown as { Authentication: { authToKeyCache: object } };
  if (Object.keys(Authentication.authToKeyCache).length > MOST_CACHED_KEYS) {
    Authentication.authToKeyCache = {};
  }
}

/**
 * The library decodes, checks and encodes messages. Its own MIB is not used: it has no empty
 * cells, sorts a column for each step of a walk, and sets no limit to a bulk request.
 */
export function respond(
  socket: Socket,
  { community, user }: Credentials,
  currentView: () => Promise<View>,
): void {
  // Its complaints quote the community that was tried, and so are not logged.
  const agent = snmp.createAgent({ sockets: [] }, () => undefined) as Agent;
  if (community !== undefined) agent.getAuthorizer().addCommunity(community);
  if (user) agent.getAuthorizer().addUser(user);
  let waiting = 0;

  const handler =
    (answerOf: (view: View, oids: string[], pdu: Request['pdu']) => Answer): Handler =>
    (_, request, sender) => {
      // It lets in the nameless user of discovery. Version 1 has no way to say "no value".
      const known = request.version === snmp.Version2c || (user && request.user === user);
      if (!known || waiting >= MOST_WAITING) return;
      const { pdu } = request;
      const oids = pdu.varbinds.map(({ oid }) => oid);
      waiting++;
      currentView()
        .then((view) =>
          oids.length > MOST_VARBINDS
            ? { varbinds: [], errorStatus: TooBig }
            : answerOf(view, oids, pdu),
        )
        .catch(() => ({ varbinds: pdu.varbinds, errorStatus: GeneralError, errorIndex: 1 }))
        .then((answer) => {
          const response = Object.assign(pdu.getResponsePduForRequest(), answer);
          agent.sendResponse(socket, sender, request, response);
        })
        // The socket has closed, or the request holds what cannot be encoded again.
        .catch(() => undefined)
        .finally(() => waiting--);
    };
  agent.getRequest = handler((view, oids) => ({ varbinds: oids.map((oid) => get(view, oid)) }));
  agent.getNextRequest = handler((view, oids) => ({
    varbinds: oids.map((oid) => next(view, oid)),
  }));
  agent.getBulkRequest = handler((view, oids, { nonRepeaters, maxRepetitions }) => ({
    varbinds: bulk(view, oids, nonRepeaters, maxRepetitions),
  }));
  agent.setRequest = handler((_view, _oids, { varbinds }) => ({
    varbinds,
    errorStatus: NotWritable,
    errorIndex: 1,
  }));
  socket.on('message', (datagram, sender) => {
    try {
      agent.onMsg(socket, datagram, sender);
    } catch {
      // What cannot be read gets no answer.
    }
    trimKeyCache();
  });
}
