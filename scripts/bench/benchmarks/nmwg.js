import { monitorEventLoopDelay } from 'node:perf_hooks';
import { openArchive, startDashboard } from '../../../dist/index.js';
import { buildMeshArchive, NOW_MS, pathAt } from '../mesh-archive.js';
import { PATHS, withFolder } from '../mesh-records.js';

export const title = 'NM-WG requests on 3,500 paths in SQLite';

const endTime = Math.floor(NOW_MS / 1000);
const YEAR = { startTime: endTime - 365 * 86_400, endTime, resolution: 86_400 };

/** Each is a name, a type, the parameters, and an element with the least count that is right. */
const CALLS = [
  ['the key of every path', 'MetadataKeyRequest', {}, '<nmwg:key ', PATHS],
  ["a path's year", 'SetupDataRequest', { ...pathAt(0), ...YEAR }, '<nmwg:datum ', 365],
];

function requestOf(type, values) {
  const parameters = Object.entries(values).map(
    ([name, value]) => `<parameter name="${name}" value="${value}"/>`,
  );
  return `<message xmlns="http://ggf.org/ns/nmwg/base/2.0/" type="${type}">
    <metadata id="m"><parameters>${parameters.join('')}</parameters></metadata>
    <data metadataIdRef="m"/></message>`;
}

/** On a new server, so that no reply is shared. */
async function measure(archive, [name, type, values, element, least]) {
  const web = await startDashboard({ archive, port: 0 });
  const ask = async (body) =>
    (await fetch(`${web.url}/api/v1/nmwg`, { method: 'POST', body })).text();
  await ask('');
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  const [began, before] = [performance.now(), process.cpuUsage()];
  const text = await ask(requestOf(type, values));
  const [ms, { user, system }] = [performance.now() - began, process.cpuUsage(before)];
  stalls.disable();
  await web.close();
  if (text.split(element).length <= least)
    throw new Error(`Wrong for ${name}: ${text.slice(-400)}`);
  return { ms, cpuMs: (user + system) / 1e3, stallMs: stalls.max / 1e6, bytes: text.length };
}

export const run = ({ rounds }) =>
  withFolder(async (data) => {
    await buildMeshArchive(data);
    const archive = await openArchive({ data });
    try {
      const rows = [];
      for (const call of CALLS) {
        const results = [];
        while (results.length < rounds) results.push(await measure(archive, call));
        const median = (key) => results.map((each) => each[key]).sort((a, b) => a - b)[rounds >> 1];
        rows.push(
          { figure: call[0], unit: 'ms', ours: median('ms') },
          { figure: '  CPU, with the client', unit: 'ms', ours: median('cpuMs') },
          { figure: '  longest stall of the process', unit: 'ms', ours: median('stallMs') },
          { figure: '  bytes', unit: 'count', ours: median('bytes') },
        );
      }
      return rows;
    } finally {
      await archive.close();
    }
  });
