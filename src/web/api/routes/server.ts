import { CHALLENGE } from '../../gate.js';
import { Reply, SAFETY_HEADERS } from '../../reply.js';
import { readParameters, seriesParameters } from '../parameters.js';
import { Refusal } from '../refusal.js';
import { API_ROOT, type Exchange, type Route } from '../route.js';
import type { AboutAnswer, ChangesAnswer } from '../types.js';

/** A route without parameters, which does not queue for the archive. */
export function plainRoute(method: Route['method'], name: string, handle: Route['handle']): Route {
  return {
    method,
    path: name ? `${API_ROOT}/${name}` : API_ROOT,
    parameters: {},
    handle(exchange) {
      readParameters({}, exchange.query);
      return handle(exchange);
    },
  };
}

export const aboutRoute = plainRoute('GET', 'about', ({ source, gate }) =>
  Reply.json({
    role: source.role,
    name: source.name ?? null,
    hasMesh: source.mesh() !== undefined,
    needsToken: gate.needsToken,
    nowMs: Date.now(),
  } satisfies AboutAnswer),
);

export const changesRoute = plainRoute('GET', 'changes', async ({ live }) => {
  await live.refresh();
  return Reply.json({ revision: live.revision, nowMs: Date.now() } satisfies ChangesAnswer);
});

export const streamRoute: Route = {
  method: 'GET',
  path: `${API_ROOT}/stream`,
  parameters: seriesParameters,
  async handle({ live, response, query }) {
    await live.stream(response, readParameters(seriesParameters, query));
    return undefined;
  },
};

const setCookie =
  (action: 'begin' | 'end') =>
  ({ request, response, gate }: Exchange): undefined => {
    if (action === 'begin' && !gate.admitsBearer(request)) {
      throw new Refusal(401, 'token', "That is not this server's token.", CHALLENGE);
    }
    const cookie = gate.needsToken && { 'Set-Cookie': gate.cookie(request, action) };
    response.writeHead(204, { ...SAFETY_HEADERS, 'Cache-Control': 'no-store', ...cookie }).end();
  };

export const sessionRoutes: Route[] = [
  plainRoute('POST', 'session', setCookie('begin')),
  plainRoute('DELETE', 'session', setCookie('end')),
].map((route) => ({ ...route, open: true }));
