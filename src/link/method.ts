import type { ServerContext } from '../server/service.js';
import type { Call } from './call.js';
import type { Link } from './link.js';

/** The caller, as one call sees it. */
export interface Peer {
  address: string;
  /** The address of this host that it connected to. */
  called: string;
  /** It holds the key. */
  authenticated: boolean;
  /** The key that it proved to hold, which the server may have changed since. */
  key?: Buffer | undefined;
  link: Link;
  /** That of the call. */
  signal: AbortSignal;
}

export interface Method {
  /** The name of the request, which is the first message that `serve` receives. */
  name: string;
  /** The call ends when this resolves, and fails with what it rejects with. */
  serve(call: Call, peer: Peer, context: ServerContext): Promise<void>;
}
