import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openArchive } from '../../../src/archive/archive.js';
import { figuresOf } from '../../../src/archive/rollup/index.js';

export function writeKey(folder, name = 'mesh.key') {
  writeFileSync(join(folder, name), randomBytes(32).toString('hex'), { mode: 0o600 });
}

export function writeMesh(folder, fields, name = 'mesh.json') {
  const mesh = {
    key: 'mesh.key',
    hosts: { ams: { address: '10.77.0.1' }, fra: { address: '10.77.0.2' } },
    tasks: { load: { test: 'host', every: '1m' } },
    ...fields,
  };
  writeFileSync(join(folder, name), JSON.stringify(mesh, null, 2));
  return join(folder, name);
}

/** What an archive holds. `rolledUp` would show a record that was counted twice. */
export async function contentOf(data) {
  const archive = await openArchive({ data, create: false });
  try {
    const records = [];
    let rolledUp = 0;
    for await (const record of archive.records()) records.push(record);
    for await (const { rollup } of archive.rollups({}, '1d'))
      rolledUp += figuresOf(rollup).records.total;
    const ids = records.map(({ id }) => id).sort();
    return { records, ids, rolledUp, backlog: (await archive.backlog()).records };
  } finally {
    await archive.close();
  }
}
