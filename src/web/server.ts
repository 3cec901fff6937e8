import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import type { Exporter } from '../outputs/prometheus/exporter.js';
import { formatTarget } from '../units/address.js';
import { webOptions } from './options.js';

/** All of it is shown as JSON. */
export interface Health {
  ok: boolean;
}

export interface WebSettings {
  bind?: string | undefined;
  port?: number | undefined;
  exporter: Exporter;
  health: () => Health | Promise<Health>;
}

export interface Web {
  port: number;
  url: string;
  close(): Promise<void>;
}

interface Page {
  status: number;
  type?: string;
  body: string;
}

type Routes = ReadonlyMap<string, () => Promise<Page>>;

const MOST_CONNECTIONS = 64;
const PATIENCE_MS = 10_000;

const LISTEN_FAILURES: Partial<Record<string, string>> = {
  EADDRINUSE: 'another program has that port. Use --web-port or --no-web',
  EACCES: 'use --web-port with a port above 1023',
  EADDRNOTAVAIL: 'this host has no such address. Check --web-bind',
};

/** Calls that overlap share one result, so that many scrapes cost no more than one. */
function shared(make: () => Promise<Page>): () => Promise<Page> {
  let pending: Promise<Page> | undefined;
  return () => (pending ??= make().finally(() => (pending = undefined)));
}

async function pageFor({ method, url = '' }: IncomingMessage, routes: Routes): Promise<Page> {
  const route = routes.get(url.replace(/\?.*/, ''));
  if (!route) return { status: 404, body: `Try ${[...routes.keys()].join(' or ')}.\n` };
  if (method !== 'GET' && method !== 'HEAD') return { status: 405, body: 'Use GET.\n' };
  return route().catch((error: unknown) => ({ status: 500, body: `${messageOf(error)}\n` }));
}

async function answer(
  request: IncomingMessage,
  response: ServerResponse,
  routes: Routes,
): Promise<void> {
  const { status, type = 'text/plain; charset=utf-8', body } = await pageFor(request, routes);
  const zipped = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(
    request.headers['accept-encoding'] ?? '',
  );
  const bytes = zipped ? await promisify(gzip)(body, { level: 1 }) : Buffer.from(body);
  response.writeHead(status, {
    Allow: 'GET, HEAD',
    'Cache-Control': 'no-store',
    'Content-Length': bytes.length,
    'Content-Type': type,
    'X-Content-Type-Options': 'nosniff',
    ...(zipped && { 'Content-Encoding': 'gzip' }),
  });
  response.end(bytes);
}

/** Serves /metrics and /healthz, on loopback unless `bind` says otherwise. */
export async function startWeb({
  bind = webOptions.webBind.default,
  port = webOptions.webPort.default,
  exporter,
  health,
}: WebSettings): Promise<Web> {
  exporter.gauge('healthy', '1 if /healthz answers 200.', async () => (await health()).ok);
  const metrics = async (): Promise<Page> => ({
    status: 200,
    type: exporter.contentType,
    body: await exporter.metrics(),
  });
  const healthz = async (): Promise<Page> => {
    const state = await health();
    return {
      status: state.ok ? 200 : 503,
      type: 'application/json',
      body: `${JSON.stringify(state)}\n`,
    };
  };
  const routes = new Map([
    ['/metrics', shared(metrics)],
    ['/healthz', shared(healthz)],
  ]);
  const server = createServer(
    { headersTimeout: PATIENCE_MS, requestTimeout: PATIENCE_MS },
    (request, response) => {
      answer(request, response, routes).catch(() => response.destroy());
    },
  );
  server.maxConnections = MOST_CONNECTIONS;
  server.timeout = 3 * PATIENCE_MS;
  try {
    await once(server.listen(port, bind), 'listening');
  } catch (error) {
    const cause = LISTEN_FAILURES[errnoOf(error) ?? ''] ?? messageOf(error);
    const message = `The web server cannot listen on ${formatTarget(bind, port)}: ${cause}.`;
    throw new GaugeError('listen', 'local', message);
  }
  // A failed accept, as when descriptors run out, must not end the daemon.
  server.on('error', () => undefined);
  const bound = (server.address() as AddressInfo).port;
  return {
    port: bound,
    url: `http://${formatTarget(bind, bound)}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => {
          resolve();
        });
        server.closeAllConnections();
      }),
  };
}
