import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LabProcess } from '../../lab/process.js';

/** A real Prometheus on loopback, which takes remote write and runs one scrape job. */
export async function startPrometheus(job) {
  const folder = mkdtempSync(join(tmpdir(), 'prometheus-'));
  writeFileSync(join(folder, 'config.yml'), JSON.stringify({ scrape_configs: [job] }));
  const child = new LabProcess([
    'prometheus',
    `--config.file=${folder}/config.yml`,
    `--storage.tsdb.path=${folder}/data`,
    '--web.listen-address=127.0.0.1:0',
    '--web.enable-remote-write-receiver',
  ]);
  async function close() {
    await child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  }
  let base;
  try {
    base = `http://${(await child.waitFor(/"Listening on" address=(\S+)\s/))[1]}`;
    await child.waitFor(/Server is ready/);
  } catch (error) {
    await close();
    throw error;
  }

  async function ask(path, parameters) {
    const search = new URLSearchParams(parameters);
    const answer = await (await fetch(`${base}/api/v1/${path}?${search.toString()}`)).json();
    if (answer.status !== 'success') throw new Error(answer.error);
    return answer.data;
  }
  const query = async (expression, atMs = Date.now()) =>
    (await ask('query', { query: expression, time: String(atMs / 1000) })).result;

  return { base, ask, query, close };
}
