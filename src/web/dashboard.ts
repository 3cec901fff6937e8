import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Archive } from '../archive/archive.js';
import { quote } from '../errors.js';
import type { ResultRecord } from '../record/record.js';
import { Api } from './api/api.js';
import { Refusal, replyToError } from './api/refusal.js';
import { API_ROOT } from './api/route.js';
import { Gate } from './gate.js';
import { listen, type Listener } from './listen.js';
import { listenOptions } from './options.js';
import type { WebSettings } from './server.js';
import type { DashboardSource } from './source.js';
import { StaticFiles } from './static-files.js';

/** The server works on the overview while the browser loads the script that will ask for it. */
const EARLY_OVERVIEW = `<${API_ROOT}/overview>; rel=preload; as=fetch; crossorigin`;

/** The pages and their API. */
export class Dashboard {
  readonly #gate: Gate;
  readonly #api: Api;
  readonly #files: StaticFiles;

  constructor(source: DashboardSource, gate: Gate) {
    this.#gate = gate;
    this.#api = new Api(source, gate);
    this.#files = new StaticFiles(source.pages);
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = await this.#replyTo(request, response).catch(replyToError);
    await reply?.send(request, response);
  }

  observe(record: ResultRecord): void {
    this.#api.live.observe(record);
  }

  /** Resolves when nothing reads the archive any more. */
  close(): Promise<void> {
    return this.#api.close();
  }

  async #replyTo(request: IncomingMessage, response: ServerResponse) {
    const { url = '', method, headers } = request;
    if (!this.#gate.knowsHost(request)) {
      const advice = 'Use localhost or an address, or allow the name with --web-host.';
      const host = quote(headers.host ?? '');
      throw new Refusal(403, 'host', `This server does not go by ${host}. ${advice}`);
    }
    const [, path = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
    if (this.#api.owns(path)) return this.#api.replyTo({ request, response, path, query });
    if (method !== 'GET' && method !== 'HEAD') {
      throw new Refusal(405, 'method', 'Use GET.', { Allow: 'GET, HEAD' });
    }
    if (path === '/' && this.#gate.admits(request)) response.setHeader('Link', EARLY_OVERVIEW);
    return this.#files.replyTo(path, headers.accept);
  }
}

export interface DashboardSettings
  extends
    Pick<WebSettings, 'bind' | 'port' | 'tokenFile' | 'hosts'>,
    Partial<Pick<DashboardSource, 'mesh' | 'pages'>> {
  archive: Archive;
}

/** Serves an archive that other processes fill. The caller closes the archive afterwards. */
export async function startDashboard(settings: DashboardSettings): Promise<Listener> {
  const { bind = listenOptions.webBind.default, port = listenOptions.webPort.default } = settings;
  const { archive, mesh = () => undefined, pages } = settings;
  const dashboard = new Dashboard(
    { role: 'dashboard', archive: () => archive, mesh, pages },
    new Gate({ ...settings, bind }),
  );
  const listener = await listen(bind, port, dashboard.handle.bind(dashboard));
  return {
    ...listener,
    async close() {
      await listener.close();
      await dashboard.close();
    },
  };
}
