/* global document, MutationObserver, requestAnimationFrame, window */
import { openArchive, startDashboard } from '../../../dist/index.js';
import { launchChromium } from '../../../test/lab/chromium.js';
import { buildMeshArchive, NOW_MS } from '../mesh-archive.js';
import { PATHS, withFolder } from '../mesh-records.js';
import { targets } from '../table.js';

export const title =
  'the overview of 3,500 paths in Chromium at 1920×1080, without a GPU or caches';

/** Runs in the page. The second frame begins when the first, which holds the cells, is painted. */
function watchDrawing() {
  window.drawn = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (!document.querySelector('.matrix a') || !document.querySelector('.site')) return;
      observer.disconnect();
      requestAnimationFrame(() => requestAnimationFrame(() => resolve(performance.now())));
    });
    observer.observe(document, { childList: true, subtree: true });
  });
}

async function timesInPage() {
  const drawnMs = await window.drawn;
  const [call] = performance.getEntriesByName(`${window.origin}/api/v1/overview`);
  return { drawnMs, serverMs: call.duration, drawingMs: drawnMs - call.responseEnd };
}

/** In a new browser profile. */
async function measure(browser, web) {
  const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
  try {
    await page.addInitScript(watchDrawing);
    await page.goto(web.url);
    // Polled seldom, so that the watching takes little from the drawing.
    await page.waitForFunction(() => document.querySelector('.matrix a'), null, { polling: 500 });
    const times = await page.evaluate(timesInPage);
    const cells = await page.locator('.matrix a:not(.unknown)').count();
    if (cells !== PATHS) throw new Error(`${cells} of ${PATHS} paths were drawn with a state.`);
    return times;
  } finally {
    await page.close();
  }
}

/** A new server on a newly opened archive, and then a second screen, which shares its answer. */
async function round(browser, data) {
  const archive = await openArchive({ data });
  const web = await startDashboard({ archive, port: 0 });
  try {
    const first = await measure(browser, web);
    await fetch(`${web.url}/api/v1/overview`);
    return { ...first, secondMs: (await measure(browser, web)).drawnMs };
  } finally {
    await web.close();
    await archive.close();
  }
}

export const run = ({ rounds }) =>
  withFolder(async (data) => {
    const browser = await launchChromium();
    const { now } = Date;
    try {
      await buildMeshArchive(data);
      // The server judges states by its clock, so that is set to the archive's last moment.
      Date.now = () => NOW_MS;
      const results = [];
      while (results.length < rounds) results.push(await round(browser, data));
      const median = (key) => results.map((each) => each[key]).sort((a, b) => a - b)[rounds >> 1];
      return [
        {
          figure: 'navigation to drawn, on a new server',
          ours: median('drawnMs'),
          target: targets.under(1000),
        },
        { figure: '  waiting for the API', ours: median('serverMs') },
        { figure: '  from its answer to drawn', ours: median('drawingMs') },
        { figure: 'on a second screen, from the shared answer', ours: median('secondMs') },
      ].map((row) => ({ ...row, unit: 'ms' }));
    } finally {
      Date.now = now;
      await browser.close();
    }
  });
