import { request } from 'node:http';
import { onTestFinished } from 'vitest';
import { Exporter } from '../../src/outputs/prometheus/exporter.js';
import { startWeb } from '../../src/web/server.js';
import { quiet } from '../outputs/prometheus/records.js';

/** A collector's web server on `archive`, closed when the test ends. */
export async function serve(archive, { mesh, pages, source, ...settings } = {}) {
  const web = await startWeb({
    port: 0,
    exporter: new Exporter({ log: quiet }),
    health: () => ({ ok: true, agents: ['ams'] }),
    dashboard: { role: 'collector', archive: () => archive, mesh: () => mesh, pages, ...source },
    ...settings,
  });
  onTestFinished(() => web.close());
  return web;
}

export const call = ({ url }, route, query = {}, init = {}) =>
  fetch(`${url}/api/v1/${route}?${new URLSearchParams(query)}`, init);

export async function get(web, route, query) {
  const response = await call(web, route, query);
  if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
  return response.json();
}

/** Unlike fetch, it sends the path and the Host header as given. */
export function statusOf({ port }, path, headers = {}) {
  return new Promise((resolve, reject) => {
    request({ host: '127.0.0.1', port, path, headers, agent: false }, (response) => {
      resolve(response.resume().statusCode);
    })
      .on('error', reject)
      .end();
  });
}

/** Gives a list that grows by each record of the stream. */
export async function follow(web, query) {
  const { body } = await call(web, 'stream', query);
  const records = [];
  const read = async () => {
    let rest = '';
    for await (const text of body.pipeThrough(new TextDecoderStream())) {
      const events = (rest + text).split('\n\n');
      rest = events.pop();
      const data = events.flatMap((event) => /^event: record\ndata: (.*)$/.exec(event)?.[1] ?? []);
      records.push(...data.map((line) => JSON.parse(line)));
    }
  };
  read().catch(() => undefined);
  return records;
}
