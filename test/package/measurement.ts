import { expect } from 'vitest';
import { run } from './sandbox.js';

export const delayCommand = [
  'node_modules/.bin/pathgauge',
  ...'delay --count 5 --interval 1ms --timeout 2s --json'.split(' '),
];
export const script = (source) => ['node', '--input-type=module', '--eval', source];
export const delayScript = script(`
  import { delay } from 'pathgauge';
  const records = await delay(undefined, { count: 5, interval: '1ms', timeout: '2s' });
  for (const record of records) console.log(JSON.stringify(record));
`);

export function expectMeasurement({ stdout }) {
  const records = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(records).toHaveLength(2);
  for (const record of records) {
    expect(record).toMatchObject({
      test: 'delay',
      packets: { scheduled: 5, lost: 0 },
      timestamps: { receive: 'kernel' },
    });
    expect(record.packets.received).toBeGreaterThan(0);
    expect(record.delayNs.max).toBeGreaterThan(0);
  }
}

/** The installed package opens an archive, and serves its pages and its API. */
export async function expectDashboard(installed) {
  const visit = script(`
    import { openArchive, startDashboard } from 'pathgauge';
    const archive = await openArchive({ data: 'results' });
    const dashboard = await startDashboard({ archive, port: 0 });
    for (const path of ['/', '/app.js', '/api/v1/overview']) {
      const response = await fetch(dashboard.url + path);
      console.log(response.status, response.headers.get('content-type'));
    }
    await dashboard.close();
    await archive.close();
  `);
  const { stdout } = await run(installed, visit);
  expect(stdout).toMatch(/^200 text\/html.*\n200 text\/javascript.*\n200 application\/json/);
}
