import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { parseMesh } from '../../../src/mesh/file/load.js';
import { startDashboard } from '../../../src/web/dashboard.js';
import { launchChromium } from '../../lab/chromium.js';

const BUILD = fileURLToPath(new URL('../../../scripts/build-pages.js', import.meta.url));

/** A host name that does harm wherever it is taken for markup, a URL or a selector. */
export const MARKUP = `<img src=x onerror=alert(1)>"'&amp;</title>#?%`;

/** `expect.poll` with the patience that a browser needs on a loaded machine. */
export const eventually = (read) => expect.poll(read, { timeout: 20_000 });

/**
 * Call it inside `describe.runIf(needs('chromium'))`. It builds the pages and starts one browser.
 *
 *     const { serve, visit } = useBrowser();
 *     const site = await serve({ records, mesh: 'hosts: …' });
 *     const page = await visit(site, '/ranking');
 */
export function useBrowser() {
  const sites = [];
  let folder, browser;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'pathgauge-pages-'));
    execFileSync(process.execPath, [BUILD, join(folder, 'pages')]);
    browser = await launchChromium();
  });

  afterAll(async () => {
    await browser?.close();
    for (const site of sites) await site.stop().then(() => site.archive.close());
    rmSync(folder, { recursive: true, force: true });
  });

  /** A real server on an archive of its own, until the file's tests end. `mesh` is YAML or JSON. */
  async function serve({ records = [], mesh: text, token } = {}) {
    const data = mkdtempSync(join(folder, 'site-'));
    const archive = await openArchive({ data });
    await archive.store(records.map((record) => ({ record })));
    const mesh = text && (await parseMesh(text, join(data, 'mesh.yaml')));
    const tokenFile = token && join(data, 'token');
    if (token) writeFileSync(tokenFile, token, { mode: 0o600 });
    const settings = { archive, mesh: () => mesh, tokenFile, pages: join(folder, 'pages') };
    let server = await startDashboard({ ...settings, port: 0 });
    const { url, port } = server;
    const site = {
      url,
      archive,
      async stop() {
        await server?.close();
        server = undefined;
      },
      async resume() {
        server = await startDashboard({ ...settings, port });
      },
    };
    sites.push(site);
    return site;
  }

  /**
   * Opens a view. The test fails on a console error that `tolerate` does not match, on a dialog,
   * and on a request to another origin, which is never sent. Other options are Playwright's.
   */
  async function visit(site, path, { tolerate, ...options } = {}) {
    const viewport = { width: 1920, height: 1080 };
    const context = await browser.newContext({ viewport, baseURL: site.url, ...options });
    const page = await context.newPage();
    const complaints = [];
    page.on('console', (message) => {
      const text = message.text();
      if (message.type() === 'error' && !tolerate?.test(text)) complaints.push(text);
    });
    page.on('pageerror', (error) => complaints.push(error.stack));
    page.on('dialog', (dialog) => {
      complaints.push(`A dialog: ${dialog.message()}`);
      void dialog.dismiss();
    });
    await context.route(
      (url) => url.origin !== site.url,
      (route) => {
        complaints.push(`A request to ${route.request().url()}`);
        return route.abort();
      },
    );
    onTestFinished(async () => {
      await context.close();
      expect(complaints).toEqual([]);
    });
    await page.goto(path);
    return page;
  }

  return { serve, visit };
}
