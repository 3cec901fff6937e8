import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Archive } from '../../archive/archive.js';
import { quote } from '../../errors.js';
import { CHALLENGE, type Gate } from '../gate.js';
import type { Reply } from '../reply.js';
import type { DashboardSource } from '../source.js';
import { Live } from './live.js';
import { busy, Refusal } from './refusal.js';
import { API_ROOT, type Reading, type Route } from './route.js';
import { ROUTES } from './routes/index.js';
import { SharedReplies } from './shared-replies.js';
import { Workload } from './workload.js';

interface Call {
  request: IncomingMessage;
  response: ServerResponse;
  path: string;
  query: string;
}

function routeOf(method: string, path: string): Route {
  const routes = ROUTES.filter((route) => route.path === path.replace(/\/$/, ''));
  if (routes.length === 0) {
    throw new Refusal(404, 'no-route', `There is no ${quote(path)}. ${API_ROOT} lists the routes.`);
  }
  const route = routes.find((each) => each.method === (method === 'HEAD' ? 'GET' : method));
  if (route) return route;
  const methods = routes.map((each) => each.method);
  const headers = { Allow: methods.join(', ').replace('GET', 'GET, HEAD') };
  throw new Refusal(405, 'method', `Use ${methods.join(' or ')}.`, headers);
}

/** Leads a request to its route. */
export class Api {
  readonly live: Live;
  readonly #workload = new Workload();
  /** Apart, so that a page is not cut off from /changes by slow answers. */
  readonly #watching = new Workload();
  readonly #replies = new SharedReplies();

  constructor(
    private readonly source: DashboardSource,
    private readonly gate: Gate,
  ) {
    this.live = new Live(source, {
      read: (work) => this.#read(this.#watching, work),
      spentMs: () => this.#workload.spentMs + this.#watching.spentMs,
    });
  }

  owns(path: string): boolean {
    return /^\/api(\/|$)/.test(path) || ROUTES.some((route) => route.path === path);
  }

  async replyTo({ request, response, path, query }: Call): Promise<Reply | undefined> {
    const { source, gate, live } = this;
    const route = routeOf(request.method ?? '', path);
    if (!route.open && !gate.admits(request)) {
      throw new Refusal(401, 'token', 'This server needs its token.', CHALLENGE);
    }
    const share = this.#share.bind(this);
    const exchange = { request, response, source, gate, live, share };
    return route.handle({ ...exchange, query: new URLSearchParams(query) });
  }

  async close(): Promise<void> {
    this.live.close();
    await Promise.all([this.#workload.close(), this.#watching.close()]);
  }

  /** A page that has heard of a revision never gets a reply from before it. */
  #share(key: string, make: (reading: Reading) => Promise<Reply>): Promise<Reply> {
    const { source } = this;
    return this.#replies.get(`${this.live.revision} ${key}`, () =>
      this.#read(this.#workload, (archive) =>
        make({ archive, mesh: source.mesh(), source, nowMs: Date.now() }),
      ),
    );
  }

  async #read<Result>(
    workload: Workload,
    work: (archive: Archive) => Promise<Result>,
  ): Promise<Result> {
    const archive = this.source.archive();
    if (!archive) throw busy('The archive is not open yet.');
    return workload.run(archive, work);
  }
}
