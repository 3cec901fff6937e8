import type { IncomingMessage } from 'node:http';
import { messageOf } from '../errors.js';
import type { Exporter } from '../outputs/prometheus/exporter.js';
import type { ResultRecord } from '../record/record.js';
import type { Dashboard } from './dashboard.js';
import { CHALLENGE, Gate } from './gate.js';
import { listen, type Listener } from './listen.js';
import { webOptions } from './options.js';
import { PLAIN_TEXT, Reply } from './reply.js';
import type { DashboardSource } from './source.js';

/** All of it is shown as JSON. */
export interface Health {
  ok: boolean;
}

export interface WebSettings {
  bind?: string | undefined;
  port?: number | undefined;
  exporter: Exporter;
  health: () => Health | Promise<Health>;
  tokenFile?: string | undefined;
  hosts?: readonly string[] | undefined;
  /** Its code is loaded with the first request for it. */
  dashboard?: DashboardSource | undefined;
}

export interface Web extends Listener {
  /** Passes a new record to whoever watches the dashboard. */
  observe(record: ResultRecord): void;
}

const text = (status: number, message: string, headers = {}): Reply =>
  new Reply(status, PLAIN_TEXT, `${message}\n`, headers);

/** Calls that overlap share one result, so that many scrapes cost no more than one. */
function shared<Result>(make: () => Promise<Result>): () => Promise<Result> {
  let pending: Promise<Result> | undefined;
  return () => (pending ??= make().finally(() => (pending = undefined)));
}

/** They answer under any host name, since scrapers and load balancers send all sorts. */
function monitoringRoutes({ exporter, health }: WebSettings, gate: Gate) {
  const scrape = shared(async () => new Reply(200, exporter.contentType, await exporter.metrics()));
  const check = shared(async () => health());
  const metrics = async (request: IncomingMessage): Promise<Reply> =>
    gate.admits(request) ? scrape() : text(401, 'Send the token as a Bearer token.', CHALLENGE);
  const healthz = async (request: IncomingMessage): Promise<Reply> => {
    const state = await check();
    return Reply.json(gate.admits(request) ? state : { ok: state.ok }, state.ok ? 200 : 503);
  };
  return new Map([
    ['/metrics', metrics],
    ['/healthz', healthz],
  ]);
}

/** Serves /metrics, /healthz and any dashboard, on loopback unless `bind` says otherwise. */
export async function startWeb(settings: WebSettings): Promise<Web> {
  const { bind = webOptions.webBind.default, port = webOptions.webPort.default } = settings;
  const { exporter, health, dashboard: source } = settings;
  const gate = new Gate({ ...settings, bind });
  exporter.gauge('healthy', '1 if /healthz answers 200.', async () => (await health()).ok);
  const routes = monitoringRoutes(settings, gate);
  let dashboard: Dashboard | undefined;

  async function replyTo(request: IncomingMessage, path: string): Promise<Reply> {
    const route = routes.get(path);
    if (!route) return text(404, `Try ${[...routes.keys()].join(' or ')}.`);
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return text(405, 'Use GET.', { Allow: 'GET, HEAD' });
    }
    return route(request).catch((error: unknown) => text(500, messageOf(error)));
  }

  const listener = await listen(bind, port, async (request, response) => {
    const path = (request.url ?? '').replace(/\?.*/, '');
    if (!source || routes.has(path)) return (await replyTo(request, path)).send(request, response);
    const { Dashboard } = await import('./dashboard.js');
    return (dashboard ??= new Dashboard(source, gate)).handle(request, response);
  });
  return {
    ...listener,
    observe: (record) => dashboard?.observe(record),
    async close() {
      await listener.close();
      await dashboard?.close();
    },
  };
}
